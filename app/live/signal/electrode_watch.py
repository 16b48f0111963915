"""Watch the electrodes during a run. It takes milliseconds, so a thread of its own does it and not the engine's."""

import threading
from collections.abc import Callable, Sequence

from app.live.signal.acquisition import Acquisition
from devices.channels.quality import Quality, assess, long_enough
from devices.threads import start_thread

_EVERY_S = 0.2
_WINDOW_S = 1.0
_LASTING_S = 1.5  # a blink is in the window for less, and a failure is still named within 3 s


def present_quality(acquisition: Acquisition, seconds: float) -> dict[str, Quality]:
    """Of each EEG channel that has not been given up. Empty until there is enough signal to judge."""
    rows = acquisition.eeg_rows
    sfreq = acquisition.info.sfreq
    samples = acquisition.recent(seconds).samples[rows]
    if acquisition.silent or not rows or not long_enough(samples.shape[1], sfreq):
        return {}
    return dict(zip((acquisition.montage.names[row] for row in rows), assess(samples, sfreq), strict=True))


def faults_in_words(faults: dict[str, Quality]) -> list[str]:
    """A line for each kind of fault: the channels, and what to do."""
    kinds = (quality for quality in Quality if quality in faults.values() and quality is not Quality.GOOD)
    return [f"{', '.join(name for name in faults if faults[name] is q)}: {q.word}. {q.advice}" for q in kinds]


class ElectrodeWatch:
    """Any thread may read `faults` and `failed`, and set `pauses`."""

    def __init__(self, acquisition: Acquisition, needed: Sequence[str], *, pauses: bool = False) -> None:
        """The run `pauses` while one of the `needed` channels cannot be used."""
        self.faults: dict[str, Quality] = {}  # that have lasted
        self.pauses = pauses
        self._acquisition = acquisition
        self.needed = needed
        self._since: dict[str, int] = {}  # the sample count at which each channel turned poor
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None

    @property
    def failed(self) -> list[str]:
        """The needed channels that cannot be used."""
        return [name for name, quality in self.faults.items() if quality.unusable and name in self.needed]

    def look(self) -> None:
        """Judge the newest second. While the device is silent, the faults that are known stay."""
        if self._acquisition.silent:
            return
        count = self._acquisition.n_samples
        lasting = _LASTING_S * self._acquisition.info.sfreq
        poor = {n: q for n, q in present_quality(self._acquisition, _WINDOW_S).items() if q is not Quality.GOOD}
        self._since = {name: self._since.get(name, count) for name in poor}
        self.faults = {name: quality for name, quality in poor.items() if count - self._since[name] >= lasting}

    def start(self, failed: Callable[[Exception], object]) -> None:
        """Keep looking until `close`. `failed` is told if that raises."""
        self._thread = start_thread("electrodes", self._keep_looking, failed)

    def _keep_looking(self) -> None:
        while not self._closing.wait(_EVERY_S):
            self.look()

    def close(self) -> None:
        self._closing.set()
        if self._thread:
            self._thread.join()
