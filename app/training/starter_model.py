"""Make the built-in starter model for one cap, without any calibration."""

from dataclasses import replace

from app.sessions.models import NO_SCORE, Model, Training
from classifiers.imagery import population, starter
from classifiers.trials import Floats, Layout
from devices.channels.quality import lasting_faults

WINDOW_S = (0.0, 4.0)
"""The starter's window after each cue where no protocol gives the timing: in `decode` and in `ModelStream`."""


def starter_model(offered: Layout, signal: Floats | None = None) -> Model:
    """Return the built-in starter model, which needs no calibration, for the channels and classes of `offered`.

    The model reads only the channels that `population.CHANNELS` lists. Given some `signal` of the offered channels,
    (channels, samples) in µV, the faulty channels are left out too. Raises `DecoderError` unless C3 and C4 remain, and
    the classes are two of left, right and rest.
    """
    named = {row: name for row, name in enumerate(offered.channels) if name in population.CHANNELS}
    faults = {} if signal is None else lasting_faults(signal, offered.sfreq, list(named))
    unusable = {named[row]: quality.word for row, quality in faults.items() if quality.unusable}
    working = tuple(name for name in offered.channels if name not in unusable)
    training = Training(
        decoder="starter",
        settings={},
        events={},
        simulated=False,
        score=NO_SCORE,
        unusable_trials={},
        unusable_channels=unusable,
        warnings=[],
    )
    return Model(starter.uncalibrated(replace(offered, channels=working)), training)
