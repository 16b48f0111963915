"""A source that gives the cues may deliver them, and its samples, in any clumps."""

import numpy as np
import pytest

from devices.replay import Replay, ReplayDevice
from devices.source import Chunk
from tests.support.simulation import SHORT, record, short_run, train


class Clumped(Replay):
    """A replay that holds everything back for `every_s` at a time, as a stalled thread or network does."""

    every_s = 0.0
    _last = -np.inf

    def read(self, now):
        if now < self._last + self.every_s:
            return Chunk.empty(len(self.info.labels))
        self._last = now
        return super().read(now)


@pytest.mark.parametrize("every_s", [0, 7, 25, 200])
def test_every_trial_is_decided_however_the_signal_clumps(station, monkeypatch, every_s):
    monkeypatch.setattr("app.live.signal.acquisition.SILENT_S", np.inf)
    monkeypatch.setattr("devices.replay.Replay", Clumped)
    monkeypatch.setattr(Clumped, "every_s", every_s)
    protocol = SHORT["imagery"].changed(feedback_trials=8)
    station.connect(ReplayDevice(path=short_run("imagery", 2)))
    train(station, [short_run("imagery")], protocol, "csp")
    series = record(station, "feedback", protocol)
    assert series.score.n_trials == series.tally.scored == 8
