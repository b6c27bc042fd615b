"""Things that happen during a run, other than samples."""

import json
from dataclasses import dataclass, field
from typing import Any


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
    """A marker's first channel as text; bytes that are not UTF-8 are spelled out."""
    if isinstance(value, bytes):
        return value.decode("utf-8", "backslashreplace")
    return value if isinstance(value, str) else f"{float(value):.15g}"
