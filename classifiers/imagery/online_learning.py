"""Online learning for any imagery decoder: a correction on top of it, fitted to the subject's own trials.

The logits are g·b + V·x + c, where b are the base decoder's logits and x is the trial's tangent vector. The fit
minimises the log loss plus ridge penalties on g - 1, V and c, so with few trials the decoder stays as it was.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any, ClassVar, Self

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from classifiers.adaptation.interface import Adaptive, can_learn, for_another_day, needs_recentring
from classifiers.adaptation.recentring import BANDS_HZ, LEAD_TRIALS, PRIOR_TRIALS, ReferenceMatrix
from classifiers.decoder import Explanation
from classifiers.imagery import population
from classifiers.imagery.band_powers import BandPowers, imagery_parts
from classifiers.linear import GivesLogits, Linear, logit_reader
from classifiers.signal.covariances import shrunk_covariance
from classifiers.signal.eye_muscle_channels import away_from_the_eyes
from classifiers.signal.tangent_space import Readout, tangent_vectors
from classifiers.trials import Floats, Ints, Layout

BUFFER_TRIALS = 240
_PENALTY = 24.0  # on V; divided by the number of channels, since more of them hold more to learn
_DOUBLE_PENALTY_TRIALS = 30  # with so few, and a reference matrix that is still rough, the penalty is doubled
_GAIN_PENALTY = 8.0  # on g - 1
_BIAS_PENALTY = 16.0  # on c
_NEWEST_TRIALS = 20  # their mean tangent vector is taken as the drift
_MAX_LOGIT = 6.0  # one trial that was sure and wrong must not wipe out the decoder's gain


@dataclass(frozen=True)
class TrainingBuffer:
    """The labelled trials to which online learning fits its correction, in order. Indexing selects trials."""

    vectors: Floats  # (trials, features), the tangent vectors
    logits: Floats  # (trials, classes), the base decoder's at the decision
    labels: Ints  # (trials,)

    def __getitem__(self, which: Any) -> Self:
        return replace(self, vectors=self.vectors[which], logits=self.logits[which], labels=self.labels[which])

    def joined(self, later: "TrainingBuffer") -> "TrainingBuffer":
        """Return the buffer with later trials appended. Only the newest `BUFFER_TRIALS` trials stay."""
        both = TrainingBuffer(
            vectors=np.concatenate([self.vectors, later.vectors]),
            logits=np.concatenate([self.logits, later.logits]),
            labels=np.concatenate([self.labels, later.labels]),
        )
        return both[-BUFFER_TRIALS:]

    def fit_correction(self, n_channels: int) -> tuple[float, Linear]:
        """Fit the logits g·b + V·x + c to the buffer's trials. Returns the gain g, and V and c as a classifier.

        Here b is the base decoder's logits, and x is the tangent vector. The fit is a logistic regression with ridge
        penalties, and the penalty on V falls with `n_channels`. Each class counts as much as the rarest. Afterwards, c
        is shifted to cancel the mean of V·x over the newest trials, which is drift. Until every class has a trial, g is
        1, and V and c are 0.
        """
        n_classes = self.logits.shape[1]
        counts = np.bincount(self.labels, minlength=n_classes)
        one_hot = np.eye(n_classes)[self.labels]
        if not counts.all():
            return 1.0, Linear(np.zeros((n_classes, self.vectors.shape[1])), np.zeros(n_classes))
        sample_weights = (counts.min() / counts)[self.labels, None]
        penalty = _PENALTY / n_channels * (1 + _DOUBLE_PENALTY_TRIALS / len(one_hot))
        mean = (sample_weights * self.vectors).sum(axis=0) / sample_weights.sum()
        # The solution lies in the span of the trials, which is the smaller space to search.
        basis, coordinates = np.linalg.qr((self.vectors - mean).T / np.sqrt(penalty))
        inputs = np.column_stack([coordinates.T, np.full(len(one_hot), _BIAS_PENALTY**-0.5)])
        own = (self.logits - self.logits.mean(axis=1, keepdims=True)).clip(-_MAX_LOGIT / 2, _MAX_LOGIT / 2)

        def loss(values: Floats) -> tuple[float, Floats]:
            gain = 1 + values[0] * _GAIN_PENALTY**-0.5
            weights = values[1:].reshape(-1, n_classes)
            logs = log_softmax(gain * own + inputs @ weights, axis=1)
            errors = sample_weights * (np.exp(logs) - one_hot)
            slope = np.append((errors * own).sum() * _GAIN_PENALTY**-0.5, inputs.T @ errors)
            return values @ values / 2 - (sample_weights * one_hot * logs).sum(), values + slope

        start = np.zeros(1 + inputs.shape[1] * n_classes)
        best = minimize(loss, start, jac=True, method="L-BFGS-B", options={"ftol": 1e-12, "gtol": 1e-8}).x
        found = best[1:].reshape(-1, n_classes)
        weights = (basis @ found[:-1]).T / np.sqrt(penalty)
        # What the newest trials have in common is drift, and must give nothing.
        newest = [self.vectors[self.labels == label][-_NEWEST_TRIALS // n_classes :] for label in range(n_classes)]
        drift = weights @ np.mean([own.mean(axis=0) for own in newest], axis=0)
        return 1 + float(best[0]) * _GAIN_PENALTY**-0.5, Linear(weights, found[-1] * _BIAS_PENALTY**-0.5 - drift)


@dataclass(frozen=True)
class TangentCorrection:
    """What online learning adds to a base decoder: a gain on its logits, and a classifier in tangent space."""

    STORED_AS: ClassVar = {"reference": "centre", "buffer": "lessons"}

    layout: Layout  # with only the channels that the correction reads
    reference: ReferenceMatrix
    buffer: TrainingBuffer
    gain: float = 1.0  # g, the factor on the base decoder's logits
    readouts: tuple[Readout, ...] = ()  # V and c as one readout; empty until every class has a trial

    @classmethod
    def blank(cls, layout: Layout) -> Self:
        """Return a correction that has learned nothing, for a decoder with this layout.

        The correction reads the layout's channels that are in `population.CHANNELS`, on and around the motor area. With
        under two of those, it reads up to 27 channels that `away_from_the_eyes` chooses.
        """
        motor = tuple(name for name in layout.channels if name in population.CHANNELS)
        channels = (motor if len(motor) > 1 else away_from_the_eyes(layout.channels))[: len(population.CHANNELS)]
        n_features = len(BANDS_HZ) * len(channels) * (len(channels) + 1) // 2
        buffer = TrainingBuffer(
            np.zeros((0, n_features), np.float32), np.zeros((0, len(layout.classes))), np.zeros(0, int)
        )
        return cls(replace(layout, channels=channels), ReferenceMatrix.unknown(channels), buffer)

    @property
    def readouts_with_updates(self) -> list[tuple[Readout, range]]:
        """The correction's classifier, re-centred, with the range of updates that it reads. Empty until it is fitted.

        The list is in the form that `BandPowers.set_readouts` takes.
        """
        return [
            (readout.with_whitener(self.reference.whitener), imagery_parts(self.layout)[0]) for readout in self.readouts
        ]

    def fitted_to(self, buffer: TrainingBuffer) -> Self:
        """Return the correction that is fitted to this buffer of trials, and keeps that buffer."""
        size = len(self.layout.channels)
        gain, linear = buffer.fit_correction(size)
        newest = buffer.vectors[-2 * _NEWEST_TRIALS :].astype(np.float64)
        readouts = (Readout.approximating(linear, newest, size),) if linear.weights.any() else ()
        return replace(self, buffer=buffer, gain=gain, readouts=readouts)


@dataclass(frozen=True)
class OnlineLearner(Adaptive):
    """An imagery decoder with a correction on top, which learns from labelled trials during use."""

    base: Any  # a `Decoder`
    correction: TangentCorrection

    @property
    def layout(self) -> Layout:
        return self.base.layout

    @cached_property
    def rows(self) -> list[int] | slice:
        """The rows of the correction's channels among the base decoder's channels."""
        own = self.correction.layout.channels
        return slice(None) if own == self.layout.channels else self.layout.rows(own)

    @property
    def can_recentre(self) -> bool:
        return True

    @property
    def needs_recentring(self) -> bool:
        return needs_recentring(self.base)

    @property
    def can_learn(self) -> bool:
        return True

    def open_trial(self, lead: Floats) -> "OnlineLearnerTrial":
        return _Trial(self, lead)

    def recentre_on_rest(self, trial: "OnlineLearnerTrial") -> Self:
        base = self.base.recentre_on_rest(trial.base) if isinstance(self.base, Adaptive) else self.base
        return self._with(base, self.correction.reference.updated(trial.powers.lead_covariance, LEAD_TRIALS))

    def recentre(self, trial: "OnlineLearnerTrial") -> Self:
        base = self.base.recentre(trial.base) if isinstance(self.base, Adaptive) else self.base
        return self._with(base, self.correction.reference.updated(trial.powers.covariance))

    def for_another_day(self) -> Self:
        return self._with(for_another_day(self.base), self.correction.reference.for_another_day())

    def _with(self, base: Any, reference: ReferenceMatrix) -> Self:
        return replace(self, base=base, correction=replace(self.correction, reference=reference))

    def partial_fit(self, trials: Sequence["OnlineLearnerTrial"], labels: Ints) -> Self:
        covariances = np.array([trial.powers.covariance for trial in trials])
        reference = self.correction.reference
        if reference.trials < PRIOR_TRIALS:  # tangent vectors need a reference matrix even without drift correction
            reference = reduce(ReferenceMatrix.updated, covariances, reference)
        shrunk = shrunk_covariance(covariances, reference.shrinkage)
        vectors = tangent_vectors(shrunk, reference.whitener).astype(np.float32)
        new = TrainingBuffer(vectors, np.array([trial.base_logits for trial in trials]), labels)
        correction = replace(self.correction, reference=reference).fitted_to(self.correction.buffer.joined(new))
        return replace(self, correction=correction)

    def explain(self) -> Explanation:
        own = self.base.explain()
        count = len(self.correction.buffer.labels)
        return replace(own, summary=f"{own.summary} Corrected by {count} of the subject's trials.") if count else own


class OnlineLearnerTrial(GivesLogits):
    """The base of an `OnlineLearner`'s open trial, which keeps what the learner needs to adapt to that trial."""

    powers: BandPowers

    @property
    @abstractmethod
    def base(self) -> Any:
        """The open trial of the base decoder, which is the decoder beneath the correction."""

    @property
    @abstractmethod
    def base_logits(self) -> Floats:
        """The base decoder's logits at the decision, (classes,). Read them only after the trial's end."""


class _Trial(OnlineLearnerTrial):
    """An open trial that adds the correction's logits to those of any base decoder."""

    def __init__(self, model: OnlineLearner, lead: Floats) -> None:
        self._rows, self._gain = model.rows, model.correction.gain
        self._base = model.base.open_trial(lead)
        self._read_base = logit_reader(self._base)
        self._newest = np.zeros(0)
        self.powers = BandPowers(model.correction.layout, BANDS_HZ, lead[model.rows])
        if readouts := model.correction.readouts_with_updates:
            self.powers.set_readouts(readouts, model.correction.reference.shrinkage)

    @property
    def base(self) -> Any:
        return self._base

    @property
    def base_logits(self) -> Floats:
        return self._newest

    def logits(self, samples: Floats) -> Floats:
        own = self._read_base(samples)
        self._newest = own[-1]
        return self._gain * own + self.powers.logits(samples[self._rows])


def with_online_learning(decoder: Any) -> Any:
    """Return the decoder if it can learn by itself, or else an `OnlineLearner` on top of it."""
    return decoder if can_learn(decoder) else OnlineLearner(decoder, TangentCorrection.blank(decoder.layout))
