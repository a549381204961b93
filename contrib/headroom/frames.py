"""Frames, and the requests in them."""

import asyncio
import json
from typing import Any, NoReturn

from eqd import Refusal

PROTOCOL = 1
HEADER_BYTES = 4
MAX_FRAME_BYTES = 1 << 20
MAX_ERROR_CHARS = 2000
CODES = ("INVALID_FRAME", "INVALID_MESSAGE", "UNKNOWN_OP", "INVALID_ARGS", "NOT_FOUND", "CONFLICT", "BUSY", "INTERNAL")


def frame(message: dict[str, Any]) -> bytes:
    payload = json.dumps(message, separators=(",", ":"), allow_nan=False).encode()
    if len(payload) > MAX_FRAME_BYTES:
        raise Refusal("the answer does not fit in a frame", "INTERNAL")
    return len(payload).to_bytes(HEADER_BYTES) + payload


def event_frame(topic: str, event: str, data: dict[str, Any]) -> bytes:
    return frame({"event": event, "topic": topic, "data": data})


def error_frame(request_id: int, refusal: Refusal) -> bytes:
    code = refusal.code if refusal.code in CODES else "BUSY"  # the only other one says that eqd gave no answer
    return frame({"id": request_id, "error": {"code": code, "message": str(refusal)[:MAX_ERROR_CHARS]}})


def refuse_constant(name: str) -> NoReturn:
    raise ValueError(f"{name} is not JSON")


def parse_integer(digits: str) -> int | float:
    return int(digits) if len(digits) < 30 else float(digits)  # Python refuses very long ones, though they are JSON


async def read_message(reader: asyncio.StreamReader) -> Any:
    """The next frame's JSON value. EOFError if the client has finished between two frames."""
    header = b""
    try:
        header = await reader.readexactly(HEADER_BYTES)
        size = int.from_bytes(header)
        if size > MAX_FRAME_BYTES:
            raise Refusal(f"a frame of {size} bytes is over the limit of {MAX_FRAME_BYTES}", "INVALID_FRAME")
        payload = await reader.readexactly(size)
        return json.loads(payload.decode(), parse_constant=refuse_constant, parse_int=parse_integer)
    except asyncio.IncompleteReadError as error:
        if header or error.partial:
            raise Refusal("the input ends inside a frame", "INVALID_FRAME") from None
        raise
    except (ValueError, RecursionError) as error:
        raise Refusal(f"the frame is not UTF-8 JSON: {error}", "INVALID_FRAME") from None


def id_of(message: Any) -> int | None:
    given = message.get("id") if isinstance(message, dict) else None
    return given if type(given) is int and 0 <= given < 1 << 64 else None


def parse_request(message: Any) -> tuple[str, "Args"]:
    if id_of(message) is None or not isinstance(message.get("op"), str):
        raise Refusal("a request is an object with an id (0 to 2^64-1) and an op (a string)", "INVALID_MESSAGE")
    return message["op"], Args(message.get("args"))


class Args:
    """A request's arguments, each checked as it is taken. Those that nobody takes are ignored."""

    def __init__(self, given: Any) -> None:
        self.given = {} if given is None else given

    def value(self, name: str) -> Any:
        if not isinstance(self.given, dict) or name not in self.given:
            raise Refusal(f"args must be an object with the field {name}")
        return self.given[name]

    def has(self, name: str) -> bool:
        return not isinstance(self.given, dict) or self.given.get(name) is not None

    def text(self, name: str) -> str:
        text = self.value(name)
        if not isinstance(text, str) or not text.strip() or len(text) > 255 or not text.isprintable():
            raise Refusal(f"{name} must be one line of text, of 1 to 255 characters")
        return text

    def switch(self, name: str) -> bool:
        on = self.value(name)
        if not isinstance(on, bool):
            raise Refusal(f"{name} must be true or false")
        return on

    def choice(self, name: str, words: tuple[str, ...]) -> str:
        word = self.value(name)
        if word not in words:
            raise Refusal(f"{name} must be one of {', '.join(words)}")
        return str(word)

    def choices(self, name: str, words: tuple[str, ...]) -> list[str]:
        given = self.value(name)
        if not isinstance(given, list) or any(word not in words for word in given):
            raise Refusal(f"{name} must be a list out of {', '.join(words)}")
        return list(dict.fromkeys(given))

    def node_id(self) -> int:
        number = self.value("node_id")
        if type(number) is not int or not 0 <= number < 1 << 32:
            raise Refusal("node_id must be a whole number from 0 to 2^32-1")
        return number
