"""Marker streams from LSL, each read by a thread of its own."""

from collections.abc import Sequence
from typing import Any

from wakeful.errors import WakefulError
from wakeful.stream.choice import matches
from wakeful.stream.header import StreamHeader
from wakeful.stream.inlet import Inlet, Readers
from wakeful.stream.lsl import header_of
from wakeful.stream.network import load_lsl
from wakeful.stream.source import Sink


class MarkerInlets:
    def __init__(self, found: Sequence[Any], queries: Sequence[str] | None = None) -> None:
        """Streams that appear later are added if they match a query, or if there is none."""
        self._found = found
        self._inlets: list[Inlet] = []
        self._queries = queries
        self._readers = Readers()

    def start(self, sink: Sink) -> None:
        for info in self._found:
            try:
                self._adopt(sink, info)
            except WakefulError:
                # A stream that nobody asked for must not hold up the run. It is tried again below.
                if self._queries:
                    raise
        self._readers.spawn(self._adopt_late_markers, sink)

    def _adopt(self, sink: Sink, info: Any) -> None:
        inlet = Inlet(info)
        inlet.open()
        self._inlets.append(inlet)
        self._readers.spawn(self._read_markers, sink, inlet, sink.add_stream(inlet.header))

    def stop(self) -> None:
        self._readers.stop()

    def _read_markers(self, sink: Sink, inlet: Inlet, stream_id: int) -> None:
        inlet.report_offset(sink, stream_id, timeout_s=2.0)
        while not inlet.lost:
            last_round = self._readers.stopping.is_set()
            values, stamps = inlet.pull(0.0 if last_round else 0.2)
            if len(stamps):
                sink.on_samples(stream_id, values, stamps)
            inlet.report_offset(sink, stream_id)
            if last_round and len(stamps) < inlet.most:
                break
        inlet.close()

    def _adopt_late_markers(self, sink: Sink) -> None:
        """Presentation programs usually start after the recorder."""
        resolver = load_lsl().ContinuousResolver()
        known = {inlet.uid for inlet in self._inlets}
        while not self._readers.stopping.wait(0.25):
            for info in resolver.results():
                if info.uid() in known:
                    continue
                known.add(info.uid())
                try:
                    if self._is_wanted(info):
                        self._adopt(sink, info)
                except WakefulError as error:
                    sink.alarm("marker_stream", f"{error} Its markers are not being recorded.")

    def _is_wanted(self, info: Any) -> bool:
        try:
            header, queries = header_of(info), self._queries
        except WakefulError:
            return False  # another program's malformed stream
        if not header.is_markers or (queries and not any(matches(header, q) for q in queries)):
            return False
        recovered_by_liblsl = header.source_id and any(
            _identity(inlet.header) == _identity(header) for inlet in self._inlets
        )
        return not recovered_by_liblsl


def _identity(header: StreamHeader) -> tuple[object, ...]:
    return header.name, header.type, header.source_id, len(header.channels), header.channel_format
