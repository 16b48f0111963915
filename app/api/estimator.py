"""Any imagery decoder as a scikit-learn classifier of epochs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self

import mne
import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from app.api.units import in_microvolts
from app.settings import validated
from classifiers.adaptation.interface import Adapting
from classifiers.imagery.kind import ImageryKind
from classifiers.registry import kind_named, method
from classifiers.stream import stream_trials
from classifiers.trials import Floats, Layout, Trials
from classifiers.validation import cross_validation
from devices.channels.electrodes import channel_names

_OTHER_NAMES = {"left_hand": "left", "right_hand": "right", "769": "left", "770": "right"}  # MOABB's, and GDF's


class _Epochs(NamedTuple):
    """Epochs from MNE or from an array, in one form."""

    samples: Floats  # (trials, channels, samples), µV
    channels: tuple[str, ...]
    sfreq: float
    tmin: float  # the time of the first sample, in seconds from the cue


class ImageryClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """A scikit-learn classifier of motor imagery epochs, which wraps any of Rolandic's imagery decoders.

    `X` is an `mne.Epochs`, or an array of (trials, channels, samples). An array is described by `sfreq` in Hz, the
    names of its `channels`, the time `tmin` of its first sample in seconds from the cue, and its `unit`, "uV" or "V".
    Give unfiltered epochs, if possible with 2 s before the cue. Each epoch goes through the causal decoder of live
    feedback, and its last update is the decision.

    `decoder` names the decoder, and `settings` are that decoder's. `classes` gives Rolandic's name for each label, such
    as `{2: "left", 3: "right"}`. The built-in starter model, alone or as a part of "auto", needs two of the names
    left, right and rest. With `correct_drift`, a prediction also depends on the epochs before it.
    """

    def __init__(
        self,
        decoder: str = "auto",
        *,
        sfreq: float | None = None,
        channels: Sequence[str] | None = None,
        tmin: float = 0.0,
        unit: str = "uV",
        classes: Mapping[Any, str] | None = None,
        settings: Mapping[str, Any] | None = None,
        correct_drift: bool = False,
    ) -> None:
        self.decoder = decoder
        self.sfreq = sfreq
        self.channels = channels
        self.tmin = tmin
        self.unit = unit
        self.classes = classes
        self.settings = settings
        self.correct_drift = correct_drift

    def fit(self, X: Any, y: ArrayLike) -> Self:
        """Fit the decoder to epochs `X` with labels `y`, (trials,). Epochs with an artefact are left out."""
        chosen = method(self.decoder)
        epochs = self._epochs(X)
        if not isinstance(kind_named(chosen.kind), ImageryKind):
            raise ValueError(f"{self.decoder} is a {chosen.kind} decoder, but this estimator takes those for imagery.")
        self.classes_, labels = np.unique(y, return_inverse=True)
        if labels.shape != (len(epochs.samples),) or len(self.classes_) < 2:
            raise ValueError(
                f"y must give one label for each of the {len(epochs.samples)} epochs, of two or more kinds."
            )
        end_s = (round(epochs.tmin * epochs.sfreq) + epochs.samples.shape[2]) / epochs.sfreq
        layout = Layout(epochs.sfreq, epochs.channels, self._class_names(), (max(epochs.tmin, 0.0), end_s))
        trials = replace(_trials(epochs, layout), labels=labels)
        cross_validation.check_trainable(chosen, trials)
        settings = validated(chosen.settings, self.settings or {}, "settings")
        self.decoder_ = cross_validation.fit(chosen, settings, trials)
        return self

    def predict_proba(self, X: Any) -> Floats:
        """Return each epoch's class probabilities, (trials, classes), in the order of `classes_`.

        An epoch without signal gets equal probabilities.
        """
        check_is_fitted(self)
        trials = _trials(self._epochs(X), self.decoder_.layout)
        probabilities, _ = stream_trials(self.decoder_, trials, Adapting(drift=self.correct_drift))
        return probabilities[:, -1]

    def predict(self, X: Any) -> NDArray[Any]:
        """Return the likeliest label of each epoch, (trials,). An epoch without signal gets the first of `classes_`."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]

    def _class_names(self) -> tuple[str, ...]:
        """Return Rolandic's name for each label in `classes_`."""
        if self.classes is None:
            return tuple(_OTHER_NAMES.get(str(label), str(label)) for label in self.classes_)
        names = [self.classes.get(label) for label in self.classes_.tolist()]
        if None in names or len(set(names)) < len(names):
            raise ValueError(f"classes must give a name of its own to each of the labels {self.classes_.tolist()}.")
        return tuple(map(str, names))

    def _epochs(self, X: Any) -> _Epochs:
        """Convert `X` to epochs in µV. Of an `mne.Epochs`, only the good EEG channels are taken."""
        if isinstance(X, list) and X and isinstance(X[0], mne.BaseEpochs):  # as scikit-learn's folds hand them over
            parts = [self._epochs(part) for part in X]
            return parts[0]._replace(samples=np.concatenate([part.samples for part in parts]))
        if isinstance(X, mne.BaseEpochs):
            picks = mne.pick_types(X.info, eeg=True)
            names = channel_names(tuple(X.ch_names[pick] for pick in picks))
            return _Epochs(in_microvolts(X.get_data(picks, verbose="error"), "V"), names, X.info["sfreq"], X.tmin)
        if np.ndim(X) != 3 or self.sfreq is None:
            raise ValueError("X must be an mne.Epochs, or an array of (trials, channels, samples) with sfreq given.")
        samples = in_microvolts(X, self.unit)
        names = channel_names(("",) * samples.shape[1] if self.channels is None else tuple(self.channels))
        if len(names) != samples.shape[1]:
            raise ValueError(f"X has {samples.shape[1]} channels, but channels names {len(names)}.")
        return _Epochs(samples, names, float(self.sfreq), self.tmin)


def _trials(epochs: _Epochs, layout: Layout) -> Trials:
    """Cut the epochs to a decoder's channels and timing, and return them as trials whose labels are all 0.

    Where an epoch begins too late for the filters' lead-in, its first sample is repeated. Raises `ValueError` if the
    epochs lack a channel, have another rate, do not cover the window, or hold NaN or infinite values.
    """
    cue = -round(epochs.tmin * epochs.sfreq)
    if missing := [name for name in layout.channels if name not in epochs.channels]:
        raise ValueError(f"These epochs lack the channels {', '.join(missing)}, which the fit had.")
    reaches = cue + layout.end <= epochs.samples.shape[2] and epochs.tmin <= layout.window_s[0] + 1 / layout.sfreq
    if epochs.sfreq != layout.sfreq or not reaches:
        start_s, end_s = layout.window_s
        raise ValueError(
            f"The epochs must be at {layout.sfreq:g} Hz and cover {start_s:g} to {end_s:g} s, as in the fit."
        )
    picked = epochs.samples[:, [epochs.channels.index(name) for name in layout.channels]]
    if not np.isfinite(picked).all():
        raise ValueError("The epochs hold NaN or infinite values. Drop those epochs or channels.")
    zeros = np.zeros(len(picked), dtype=np.int64)
    return Trials(layout, np.array([layout.cut(epoch, cue) for epoch in picked]), labels=zeros, runs=zeros)
