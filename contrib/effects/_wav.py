"""Reads impulse responses. The standard library's reader knows neither floats nor, in 3.11, the extensible header."""

from __future__ import annotations

import struct
from pathlib import Path

import numpy as np

from eqd import Array, Refusal

PCM, FLOAT, EXTENSIBLE = 1, 3, 0xFFFE
UNKNOWN_SIZE = 0x7FFF0000  # or more: what RF64 has, and what a program leaves that wrote to a pipe
MAX_BYTES = 32 << 20
MAX_CHUNKS, MAX_CHANNELS, MAX_TAPS = 10_000, 64, 65536


def read_wav(path: Path) -> tuple[Array, int]:
    """The samples, a row for each channel, and their rate."""
    try:
        if path.exists() and not path.is_file():
            raise Refusal("it is not a regular file")
        with path.open("rb") as file:
            return decode(file.read(MAX_BYTES + 1))
    except (OSError, ValueError, Refusal) as error:
        raise Refusal(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None


def find_chunks(data: bytes) -> dict[bytes, bytes]:
    chunks, at = dict[bytes, bytes](), 12
    for _ in range(MAX_CHUNKS):
        if at + 8 > len(data) or {b"fmt ", b"data"} <= chunks.keys():
            return chunks
        name, size = struct.unpack_from("<4sI", data, at)
        if name == b"data" and size >= UNKNOWN_SIZE:
            size = struct.unpack_from("<Q", chunks[b"ds64"], 8)[0] if len(chunks.get(b"ds64", b"")) >= 16 else 0
            size = size or len(data) - at - 8
        if at + 8 + size > len(data):
            raise Refusal("it is cut short")
        chunks[name] = data[at + 8 : at + 8 + size]
        at += 8 + size + size % 2
    raise Refusal(f"it has no samples in its first {MAX_CHUNKS} chunks")


def decode(data: bytes) -> tuple[Array, int]:
    if data[:4] not in (b"RIFF", b"RF64") or data[8:12] != b"WAVE":
        raise Refusal("it is not a WAV file")
    if len(data) > MAX_BYTES:
        raise Refusal(f"it is over {MAX_BYTES >> 20} MiB")
    chunks = find_chunks(data)
    if len(header := chunks.get(b"fmt ", b"")) < 16 or not chunks.get(b"data"):
        raise Refusal("it holds no samples")
    kind, channels, rate, _, frame_bytes, bits = struct.unpack_from("<HHIIHH", header)
    kind = int.from_bytes(header[24:26], "little") if kind == EXTENSIBLE else kind
    width = frame_bytes // max(channels, 1)
    if width not in {PCM: (1, 2, 3, 4), FLOAT: (4, 8)}.get(kind, ()):
        raise Refusal(f"its samples (format {kind}, {bits} bits) are neither plain integers nor floats")
    if frame_bytes != width * channels or not 1000 <= rate <= 768000 or len(chunks[b"data"]) < frame_bytes:
        raise Refusal(f"its header makes no sense ({channels} channels, {rate} Hz, {frame_bytes} bytes a frame)")
    if channels > MAX_CHANNELS:
        raise Refusal(f"it has {channels} channels, and a file can have {MAX_CHANNELS}")
    if (frames := len(chunks[b"data"]) // frame_bytes) > MAX_TAPS:
        raise Refusal(f"it has {frames} taps; shorten it to {MAX_TAPS}")
    raw = np.frombuffer(chunks[b"data"], np.uint8, frames * frame_bytes)
    if kind == FLOAT:
        samples = raw.view(f"<f{width}").astype(float)
    else:
        words = np.zeros((len(raw) // width, 4), np.uint8)
        words[:, 4 - width :] = raw.reshape(-1, width) ^ (0x80 if width == 1 else 0)  # only 8 bits are unsigned
        samples = words.view("<i4") / 2.0**31
    return samples.reshape(-1, channels).T, rate
