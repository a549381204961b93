"""Sound files for render: their channel layouts, their encodings, and writing one whole or not at all."""

import os
import stat
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from eqd import Refusal

from ..common.layouts import usual_positions

CONTAINERS = {".wav": "WAV", ".flac": "FLAC", ".ogg": "OGG", ".oga": "OGG", ".opus": "OGG"}
ENCODINGS = {"16": "PCM_16", "24": "PCM_24", "32": "PCM_32", "float": "FLOAT"}
BITS = {"PCM_S8": 8, "PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
MASK_BITS = {"FL": 0, "FR": 1, "FC": 2, "LFE": 3, "RL": 4, "RR": 5, "RC": 8, "SL": 9, "SR": 10}  # of a WAV file
VORBIS_ORDER = ("MONO", "FL", "FC", "FR", "SL", "SR", "RL", "RR", "RC", "LFE")
MOST_WAV_BYTES = 2**32 - 2**20
MAX_RATE = 3_072_000  # the effects' memory grows with the rate that a header claims
MAX_VORBIS_RATE = 200_000  # beyond it, libsndfile crashes


def mask_offset(header: bytes) -> int | None:
    """Where an extensible WAV file says which speakers its channels are for."""
    at = 12
    while header[8:12] == b"WAVE" and at + 32 <= len(header):
        name, size, tag = struct.unpack_from("<4sIH", header, at)
        if name == b"fmt ":
            return at + 28 if tag == 0xFFFE else None
        at += 8 + size + size % 2
    return None


def positions_in(sound: Any, fd: int) -> tuple[str, ...]:
    usual, header = usual_positions(sound.channels), os.pread(fd, 65536, 0)
    if sound.format == "OGG":
        return tuple(sorted(usual, key=VORBIS_ORDER.index))
    mask = struct.unpack_from("<I", header, at)[0] if (at := mask_offset(header)) else 0
    named = tuple(position for position, bit in MASK_BITS.items() if mask >> bit & 1)
    return named if len(named) == sound.channels > 1 else usual


def order_for(container: str, positions: tuple[str, ...]) -> list[int]:
    """Which channel comes where in a file of this kind."""
    order = VORBIS_ORDER if container == "OGG" else ("MONO", *MASK_BITS)
    return sorted(range(len(positions)), key=lambda index: order.index(positions[index]))


def write_mask(fd: int, positions: tuple[str, ...]) -> None:
    """libsndfile would guess the speakers from their number."""
    if (at := mask_offset(os.pread(fd, 65536, 0))) and len(positions) > 1:
        os.pwrite(fd, struct.pack("<I", sum(1 << MASK_BITS[each] for each in positions)), at)


def encoding_for(path: Path, source: Any, bits: str | None) -> tuple[str, str]:
    """libsndfile's format and subtype: the kind that the name says, as fine as the source if that kind can be."""
    if not (container := CONTAINERS.get(path.suffix.lower())):
        raise Refusal(f"the name {path} must end in one of {' '.join(CONTAINERS)}")
    if source.samplerate > MAX_RATE:
        raise Refusal(f"the input claims a rate of {source.samplerate} Hz, and render takes up to {MAX_RATE} Hz")
    if bits and (container == "OGG" or (container == "FLAC" and bits not in ("16", "24"))):
        raise Refusal(f"a {path.suffix} file cannot have --bits {bits}")
    if container == "OGG":
        opus = path.suffix.lower() == ".opus" or source.subtype == "OPUS"
        if opus and source.samplerate not in (8000, 12000, 16000, 24000, 48000):
            raise Refusal(f"Opus cannot hold {source.samplerate} Hz, and render does not resample; write .ogg or .flac")
        if source.samplerate > MAX_VORBIS_RATE:
            raise Refusal(f"Vorbis holds up to {MAX_VORBIS_RATE} Hz, and render does not resample; write .wav or .flac")
        return container, "OPUS" if opus else "VORBIS"
    own = "PCM_16" if BITS.get(source.subtype) == 8 else source.subtype
    kept = ("PCM_16", "PCM_24") if container == "FLAC" else (*ENCODINGS.values(), "DOUBLE")
    subtype = ENCODINGS[bits] if bits else own if own in kept else "PCM_24"
    sample_bytes = BITS.get(subtype, 32 if subtype == "FLOAT" else 64) // 8
    if container == "WAV" and source.frames * source.channels * sample_bytes > MOST_WAV_BYTES:
        return "RF64", subtype
    return "WAVEX" if container == "WAV" and source.channels > 2 else container, subtype


@contextmanager
def whole_file(path: Path) -> Iterator[int]:
    """A descriptor whose content becomes `path` if all goes well. Until then it has no name, so a kill leaves none."""
    target = Path(os.path.realpath(path))
    draft, fd = target.with_name(f".eqd-render-{os.getpid()}"), -1
    try:
        old = target.stat() if target.exists() else None
        if old and not (stat.S_ISREG(old.st_mode) and old.st_mode & stat.S_IWUSR):
            raise Refusal(f"cannot write {path}: it is read-only or not a regular file")
        try:
            fd = os.open(target.parent, os.O_TMPFILE | os.O_RDWR, 0o666)
        except OSError:  # not every file system has nameless files
            fd = os.open(draft, os.O_CREAT | os.O_EXCL | os.O_RDWR, 0o666)
        yield fd
        if old:
            os.fchmod(fd, stat.S_IMODE(old.st_mode))
        if not draft.exists():
            os.link(f"/proc/self/fd/{fd}", draft, src_dir_fd=fd)  # with a dir_fd, Python follows the link
        draft.replace(target)
    except OSError as error:
        raise Refusal(f"cannot write {path}: {error.strerror}", "CONFLICT") from None
    finally:
        with suppress(OSError):
            os.close(fd)
        with suppress(OSError):
            draft.unlink()
