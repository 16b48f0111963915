"""Run a trained model on a signal that the caller supplies chunk by chunk."""

import warnings
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from numpy.typing import ArrayLike

from app.api.units import in_microvolts
from app.sessions.models import load_model
from app.training.starter_model import WINDOW_S, starter_model
from classifiers.adaptation.interface import VOID, Adapting
from classifiers.kind import StreamOptions
from classifiers.stream import Update
from classifiers.trials import Layout
from devices.channels.electrodes import channel_names


class ModelStream:
    """A model that runs causally on the caller's signal, as in live feedback.

    The attribute `classes` gives the order of the probabilities in each update.
    """

    def __init__(
        self,
        model: str | PathLike[str],
        channels: Sequence[str],
        sfreq: float,
        *,
        unit: str = "uV",
        classes: Sequence[str] = ("left", "right"),
        correct_drift: bool = True,
        learn: bool = False,
    ) -> None:
        """Load a model for a signal with these channels, this rate in Hz and this unit, "uV" or "V".

        `model` is a model file, or "starter" for the built-in model. Only the starter uses `classes`. `correct_drift`
        lets the model re-centre, and `learn` lets it learn from the classes that it is told.
        """
        if len(set(channels)) < len(channels):
            raise ValueError("Each channel needs a name of its own.")
        self._names = channel_names(tuple(channels))
        self._unit = unit
        self._cues: list[int] = []
        self._newest_trial = -1  # that has given an update
        if str(model) == "starter" and not Path(model).is_file():
            loaded = starter_model(Layout(float(sfreq), self._names, tuple(classes), WINDOW_S))
        else:
            loaded = load_model(Path(model))
        if learn:
            loaded.check_can_learn()
        self.classes: tuple[str, ...] = loaded.decoder.layout.classes
        self._stream = loaded.open_stream(self._names, sfreq, StreamOptions(adapting=Adapting(correct_drift, learn)))

    def cue(self, sample: int) -> int:
        """Announce a trial's cue, and return the trial's number, counted from 0.

        `sample` counts from the first sample that was pushed. The call may come before that sample is pushed, or up to
        30 s of signal after it.
        """
        if sample != int(sample) or sample <= (self._cues[-1] if self._cues else -1):
            raise ValueError(f"A cue is a whole number of samples from 0, later than the last one. {sample} is not.")
        self._stream.cue(int(sample))
        self._cues.append(int(sample))
        return len(self._cues) - 1

    def flash(self, sample: int) -> None:
        """Announce to a hybrid model that the attended button flashed at this sample."""
        self._stream.onset(int(sample))

    def tell(self, trial: int, name: str | None) -> None:
        """Give the name of the class that a trial asked for, or None for a trial that the model must not adapt to.

        `trial` is a number that `cue` has returned. Call this before the next trial's samples are pushed.
        """
        if not 0 <= trial < len(self._cues):
            raise ValueError(f"There is no trial {trial}. Give a number that `cue` has returned.")
        if name is not None and name not in self.classes:
            raise ValueError(f"The model has no class {name!r}. Its classes are {', '.join(self.classes)}.")
        if trial < self._newest_trial:
            warnings.warn(f"Trial {trial} was told after the next had begun, so it taught nothing.", stacklevel=2)
        self._stream.tell(trial, VOID if name is None else self.classes.index(name))

    def push(self, samples: ArrayLike) -> list[Update]:
        """Take the next (channels, samples), and return the model's new outputs, each with class probabilities."""
        chunk = in_microvolts(samples, self._unit)
        if chunk.ndim != 2 or len(chunk) != len(self._names):
            raise ValueError(f"The samples have the shape {chunk.shape}, but must be ({len(self._names)}, samples).")
        updates = self._stream.push(chunk)
        self._newest_trial = max([self._newest_trial, *(update.trial for update in updates)])
        return updates
