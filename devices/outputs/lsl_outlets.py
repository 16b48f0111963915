"""Publish markers, probabilities and decisions as LSL streams, for another program or a real robot."""

from collections.abc import Sequence
from time import sleep
from typing import Any

from devices.drivers import loading_driver
from devices.source import Marker
from devices.timing.lsl_timestamps import LslClock

SOURCE_ID = "rolandic-output"
_SENDING_S = 0.1


class Publisher:
    """The streams exist from the moment it is made, so that a consumer can connect before a run starts."""

    def __init__(self, rig: str) -> None:
        """`rig` ends each stream's `source_id`, by which an inlet finds the same stream again after a restart."""
        with loading_driver("lsl"):
            import pylsl

        self.rig = rig
        self._pylsl = pylsl
        self._clock = LslClock(pylsl.local_clock)
        self._markers = self._outlet("markers", "Markers", ["marker"], "string")
        self._decisions = self._outlet("decisions", "Markers", ["decision"], "string")
        self._confidence = self._outlet("confidence", "Confidence", ["level", "class"], "int32")
        self._beats = self._outlet("heartbeat", "Heartbeat", ["running"], "int32")
        self._probabilities: Any = None
        self._classes: Sequence[str] = ()
        self._live = True

    def _outlet(self, name: str, kind: str, channels: Sequence[str], channel_format: str) -> Any:
        source_id = f"{SOURCE_ID}-{name}-{'-'.join(channels)}@{self.rig}"
        info = self._pylsl.StreamInfo(f"Rolandic-{name}", kind, len(channels), 0, channel_format, source_id)
        info.set_channel_labels(list(channels))
        return self._pylsl.StreamOutlet(info)

    def prepare(self, classes: Sequence[str], *, virtual: bool = False) -> None:
        """The probability stream has a channel per class, so other classes make it a new stream."""
        self._live = not virtual
        if classes != self._classes:
            self._classes = classes
            self._probabilities = None
            self._probabilities = self._outlet("probabilities", "Probabilities", classes, "double64")

    def _stamp(self, time: float) -> float:
        """LSL takes 0 for now, which is all that virtual time can offer."""
        return time + self._clock.ahead_s() if self._live else 0.0

    def mark(self, marker: Marker) -> None:
        self._markers.push_sample([marker.label], self._stamp(marker.time))

    def probabilities(self, time: float, values: Sequence[float]) -> None:
        self._probabilities.push_sample(values, self._stamp(time))

    def confidence(self, time: float, level: int, decision: int) -> None:
        self._confidence.push_sample([level, decision], self._stamp(time))

    def decision(self, time: float, text: str) -> None:
        self._decisions.push_sample([text], self._stamp(time))

    def beat(self, *, running: bool) -> None:
        self._beats.push_sample([running])

    def close(self) -> None:
        if self._decisions.have_consumers():
            sleep(_SENDING_S)  # liblsl drops what an outlet has not yet sent
        self._markers = self._decisions = self._confidence = self._probabilities = self._beats = None
