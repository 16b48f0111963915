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
    """Rolandic's LSL outlets for markers, decisions, confidence, probabilities and the heartbeat.

    The streams exist from the start, so that a consumer can connect before a run. Only the stream of probabilities
    waits for `prepare`. Every `time` is in seconds on the engine's clock.
    """

    def __init__(self, rig: str) -> None:
        """Create the outlets. `rig` is the name of this BCI set-up, and is put at the end of each stream's `source_id`.

        By the `source_id`, an inlet finds the same stream again after a restart.
        """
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
        """Get ready for a run with these classes. `virtual` says that the run's time is simulated, and not real.

        The stream of probabilities has a channel per class, so it is created anew when the classes change.
        """
        self._live = not virtual
        if classes != self._classes:
            self._classes = classes
            self._probabilities = None
            self._probabilities = self._outlet("probabilities", "Probabilities", classes, "double64")

    def _stamp(self, time: float) -> float:
        """Convert a host time to LSL's clock. If the run's time is simulated, return 0, which LSL takes for "now"."""
        return time + self._clock.ahead_s() if self._live else 0.0

    def mark(self, marker: Marker) -> None:
        """Send a paradigm's marker on the marker stream."""
        self._markers.push_sample([marker.label], self._stamp(marker.time))

    def probabilities(self, time: float, values: Sequence[float]) -> None:
        """Send one probability for each class, in the order of the classes given to `prepare`."""
        self._probabilities.push_sample(values, self._stamp(time))

    def confidence(self, time: float, level: int, decision: int) -> None:
        """Send a level of confidence from 0 to 3, and the index of the decided class, which is -1 if there is none."""
        self._confidence.push_sample([level, decision], self._stamp(time))

    def decision(self, time: float, text: str) -> None:
        """Send a decision, or a control word such as `stop`, on the decision stream."""
        self._decisions.push_sample([text], self._stamp(time))

    def beat(self, *, running: bool) -> None:
        """Send a heartbeat, which is 1 if `running` and otherwise 0."""
        self._beats.push_sample([running])

    def close(self) -> None:
        """Remove the streams, after a short wait for the last decision to leave."""
        if self._decisions.have_consumers():
            sleep(_SENDING_S)  # liblsl drops what an outlet has not yet sent
        self._markers = self._decisions = self._confidence = self._probabilities = self._beats = None
