"""How soon the electrode watch names a failed electrode, counted in samples."""

from types import SimpleNamespace

import numpy as np
import pytest

from app.live.signal.electrode_watch import ElectrodeWatch
from devices.channels.quality import Quality
from tests.support.devices.outlets import noise

SFREQ, FAILS_S = 250, 4
TIMES = np.arange(10 * SFREQ) / SFREQ


def first_alarm(signal):
    """Return the time of the first alarm on a signal, and the needed channels that have failed by then."""
    info, montage = SimpleNamespace(sfreq=SFREQ), SimpleNamespace(names=("C3", "Cz", "C4"))
    fed = SimpleNamespace(info=info, montage=montage, eeg_rows=[0, 1, 2], silent=False, n_samples=0)
    fed.recent = lambda seconds: SimpleNamespace(samples=signal[:, : fed.n_samples][:, -int(seconds * SFREQ) :])
    watch = ElectrodeWatch(fed, ["C3"])
    for fed.n_samples in range(SFREQ // 5, len(TIMES), SFREQ // 5):
        watch.look()
        if watch.faults:
            return fed.n_samples / SFREQ, watch.failed
    return None


@pytest.mark.parametrize(
    ("fault", "failed"), [(0 * TIMES, ["C3"]), (np.nan * TIMES, ["C3"]), (300 * np.sin(100 * np.pi * TIMES), [])]
)
def test_a_failure_raises_the_alarm_within_three_seconds(fault, failed):
    signal = noise()
    signal[0, FAILS_S * SFREQ :] = fault[FAILS_S * SFREQ :]
    time_s, found = first_alarm(signal)
    assert (FAILS_S < time_s <= FAILS_S + 3, found) == (True, failed)


def test_a_dropout_does_not_clear_the_alarm():
    watch = ElectrodeWatch(SimpleNamespace(silent=True), ["C3"])
    watch.faults = {"C3": Quality.FLAT}
    watch.look()
    assert watch.failed == ["C3"]


def test_a_blink_raises_none():
    assert first_alarm(noise() + np.outer([1, 0, 0], 400 * np.exp(-(((TIMES - FAILS_S) / 0.08) ** 2)))) is None
