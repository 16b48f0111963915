"""Judge the electrodes' signal quality during a run, and name the faults that last.

Judging takes milliseconds, so it has a thread of its own and does not delay the engine.
"""

import threading
from collections.abc import Callable, Sequence

from app.live.signal.acquisition import Acquisition
from devices.channels.quality import Quality, assess, long_enough
from devices.threads import start_thread

_EVERY_S = 0.2
_WINDOW_S = 1.0
_LASTING_S = 1.5  # longer than a blink stays in the window; a failure is still named within 3 s


def present_quality(acquisition: Acquisition, seconds: float) -> dict[str, Quality]:
    """Return the quality of each EEG channel over the newest `seconds`, by name, leaving out channels marked as bad.

    The result is empty while the device is silent, and until there is enough signal to judge.
    """
    rows = acquisition.eeg_rows
    sfreq = acquisition.info.sfreq
    samples = acquisition.recent(seconds).samples[rows]
    if acquisition.silent or not rows or not long_enough(samples.shape[1], sfreq):
        return {}
    return dict(zip((acquisition.montage.names[row] for row in rows), assess(samples, sfreq), strict=True))


def faults_in_words(faults: dict[str, Quality]) -> list[str]:
    """Return a line for each kind of fault among the channels, which names those channels and says what to do."""
    kinds = (quality for quality in Quality if quality in faults.values() and quality is not Quality.GOOD)
    return [f"{', '.join(name for name in faults if faults[name] is q)}: {q.word}. {q.advice}" for q in kinds]


class ElectrodeWatch:
    """A monitor that finds the EEG channels whose quality has been poor for 1.5 s or longer.

    Any thread may read `faults` and `failed`, and set `pauses`.
    """

    def __init__(self, acquisition: Acquisition, needed: Sequence[str], *, pauses: bool = False) -> None:
        """Watch all EEG channels. With `pauses`, the run is to pause while one of the `needed` channels is unusable."""
        self.faults: dict[str, Quality] = {}  # by channel name; only the faults that have lasted
        self.pauses = pauses
        self._acquisition = acquisition
        self.needed = needed
        self._since: dict[str, int] = {}  # the sample count at which each channel turned poor
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None

    @property
    def failed(self) -> list[str]:
        """The names of the needed channels that have a lasting fault which makes them unusable."""
        return [name for name, quality in self.faults.items() if quality.unusable and name in self.needed]

    def look(self) -> None:
        """Judge the newest second and update `faults`. While the device is silent, the known faults stay."""
        if self._acquisition.silent:
            return
        count = self._acquisition.n_samples
        lasting = _LASTING_S * self._acquisition.info.sfreq
        poor = {n: q for n, q in present_quality(self._acquisition, _WINDOW_S).items() if q is not Quality.GOOD}
        self._since = {name: self._since.get(name, count) for name in poor}
        self.faults = {name: quality for name, quality in poor.items() if count - self._since[name] >= lasting}

    def start(self, failed: Callable[[Exception], object]) -> None:
        """Start a thread that calls `look` five times a second until `close`. `failed` is called if `look` raises."""
        self._thread = start_thread("electrodes", self._keep_looking, failed)

    def _keep_looking(self) -> None:
        while not self._closing.wait(_EVERY_S):
            self.look()

    def close(self) -> None:
        self._closing.set()
        if self._thread:
            self._thread.join()
