"""Markers from the trigger channels of a live source."""

from collections.abc import Sequence

from devices.markers.marker_streams import ECHO_S
from devices.markers.triggers import TriggerReader
from devices.source import Chunk, Floats, Marker


class LiveTriggers:
    def __init__(self, sfreq: float, first_samples: Floats | None = None) -> None:
        """The `first_samples` show whether a channel is noise, before it can give a false marker."""
        self._sfreq, self._first = sfreq, first_samples
        self._readers: dict[int, TriggerReader] = {}
        self._latest: dict[tuple[str, bool], float] = {}  # by label, and whether a trigger gave it

    def is_noisy(self, row: int) -> bool:
        """Whether the channel is noise now, or has been for most of the time."""
        reader = self._readers.get(row)
        return reader is not None and (reader.noisy or 2 * reader.noisy_samples > reader.count)

    def markers(self, chunk: Chunk, rows: Sequence[int]) -> tuple[Marker, ...]:
        """The chunk's own and those of its trigger `rows`. One that comes both ways counts once."""
        triggered = [marker for row in rows for marker in self._read(chunk, row)] if len(chunk.stamps) else []
        both = [*((marker, True) for marker in triggered), *((marker, False) for marker in chunk.markers)]
        return tuple(marker for marker, is_trigger in both if self._is_new(marker, is_trigger))

    def _read(self, chunk: Chunk, row: int) -> list[Marker]:
        if row not in self._readers:
            self._readers[row] = TriggerReader(self._sfreq)
            if self._first is not None:
                self._readers[row].push(self._first[row])
                self._readers[row].flush()
        first = self._readers[row].count
        # An event may lie a sample or two before the chunk that settles it.
        return [
            Marker(float(chunk.stamps[max(at - first, 0)]) + min(at - first, 0) / self._sfreq, label)
            for at, label in self._readers[row].push(chunk.samples[row])
        ]

    def _is_new(self, marker: Marker, is_trigger: bool) -> bool:
        if not marker.label.isdecimal():
            return True
        self._latest[marker.label, is_trigger] = marker.time
        other = self._latest.get((marker.label, not is_trigger))
        return other is None or abs(marker.time - other) > ECHO_S
