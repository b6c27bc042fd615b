"""Things that happen during a run, other than samples."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from wakeful.arrays import Array, Floats
from wakeful.stream.header import StreamHeader


@dataclass(frozen=True)
class Marker:
    """One sample of a marker stream."""

    stream_id: int
    text: str
    stamp: float
    """Raw, on its sender's clock."""
    seen_at_sample: int
    """About how many EEG samples had arrived before it."""


@dataclass(frozen=True)
class ClockOffset:
    """One measurement of a sender's clock against the recorder's, as XDF stores it."""

    stream_id: int
    sender_time: float
    offset_s: float
    """Added to the sender's stamps, this gives the recorder's time."""


@dataclass(frozen=True)
class Event:
    """An entry of the run's own log, which is stored as JSON in the events stream."""

    kind: str
    sample: int
    text: str = ""
    details: dict[str, Any] = field(default_factory=dict)

    def to_json(self) -> str:
        return json.dumps(vars(self))

    @classmethod
    def from_json(cls, text: str) -> "Event":
        """Raises ValueError for anything that `to_json` did not write."""
        try:
            entry = json.loads(text)
            kind, sample, details = entry["kind"], entry["sample"], entry["details"]
            return cls(str(kind), int(sample), str(entry["text"]), dict(details))
        except (KeyError, TypeError, OverflowError, RecursionError) as error:
            raise ValueError(f"not an event: {text[:80]!r}") from error


def marker_text(value: Any) -> str:
    """Bytes that are not UTF-8 are spelled out."""
    if isinstance(value, bytes):
        return value.decode("utf-8", "backslashreplace")
    return value if isinstance(value, str) else f"{float(value):.15g}"


class MarkerReader:
    """A marker is a sample's first channel. Numbers sent at a regular rate mark by changing."""

    def __init__(self, stream_id: int, header: StreamHeader) -> None:
        self._stream_id = stream_id
        self._is_level = header.rate_hz > 0 and header.channel_format != "string"
        self._previous = "0"

    def read(self, values: Array, stamps: Floats, seen_at_sample: int) -> Iterator[Marker]:
        for text, stamp in zip(map(marker_text, values[:, 0]), stamps.tolist(), strict=True):
            if not (self._is_level and text == self._previous):
                yield Marker(self._stream_id, text, stamp, seen_at_sample)
            self._previous = text
