"""The `starter` decoder, which needs no calibration: it applies other people's weights to re-centred covariances."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from classifiers.adaptation.interface import Adaptive
from classifiers.adaptation.recentring import BANDS_HZ, LEAD_TRIALS, ReferenceMatrix
from classifiers.decoder import DecoderSettings, Explanation, Method, Progress
from classifiers.imagery import population
from classifiers.imagery.band_powers import BandPowers, imagery_parts, part_covariances
from classifiers.imagery.online_learning import (
    BUFFER_TRIALS,
    OnlineLearner,
    OnlineLearnerTrial,
    TangentCorrection,
    TrainingBuffer,
)
from classifiers.signal.covariances import shrunk_covariance
from classifiers.signal.tangent_space import Readout, tangent_vectors
from classifiers.trials import Floats, Layout, Trials
from classifiers.validation.folds import held_out_masks

_FILTERS = 4  # in each band
_LOG_ODDS = 2.0  # for a step of 1 along the population's contrast
_OFFSET_PRIOR_TRIALS = 20.0
_MEMORY_TRIALS = 100.0


@dataclass(frozen=True)
class PopulationPart(Adaptive):
    """The part of the starter that uses no label of this subject: other people's weights, and the re-centring."""

    STORED_AS: ClassVar = {"reference": "centre"}

    layout: Layout
    readouts: tuple[Readout, ...]  # of the early imagery, and of the late imagery if the window has any
    reference: ReferenceMatrix
    offset: Floats  # (classes,), the running mean of the final logits, which is subtracted
    offset_trials: float = _OFFSET_PRIOR_TRIALS  # the weight of the offset against a new trial

    @property
    def can_recentre(self) -> bool:
        return True

    @property
    def needs_recentring(self) -> bool:
        return not self.reference.is_known

    def readouts_with_updates(self, powers: BandPowers) -> list[tuple[Readout, range]]:
        """Return the re-centred classifiers of the early and the late imagery, each with the updates that it reads.

        `powers` belongs to a new trial, and the list is for its `set_readouts`. Each classifier subtracts an equal part
        of `offset`. While the reference matrix weighs under three trials, this trial's lead-in is averaged into it
        first.
        """
        reference = self.reference
        if not reference.is_known:
            reference = reference.updated(powers.lead_covariance, LEAD_TRIALS)
        bias = -self.offset / len(self.readouts)
        readouts = (
            replace(r, linear=replace(r.linear, bias=bias)).with_whitener(reference.whitener) for r in self.readouts
        )
        return [*zip(readouts, imagery_parts(self.layout)[1:], strict=False)]

    def recentre_on_rest(self, trial: "_Trial") -> Self:
        return replace(self, reference=self.reference.updated(trial.powers.lead_covariance, LEAD_TRIALS))

    def recentre(self, trial: "_Trial") -> Self:
        moved = replace(self, reference=self.reference.updated(trial.powers.covariance))
        if not trial.knew_the_reference:  # its logits say more of the rough reference matrix than of any lasting bias
            return moved
        count = min(self.offset_trials + 1, _MEMORY_TRIALS)
        return replace(moved, offset=self.offset + trial.base_logits / count, offset_trials=count)

    def for_another_day(self) -> Self:
        return replace(self, reference=self.reference.for_another_day(), offset_trials=_OFFSET_PRIOR_TRIALS)

    def explain(self) -> Explanation:
        filters = self.readouts[0].filters
        patterns = self.readouts[0].linear.weights @ filters.reshape(-1, filters.shape[2]) ** 2
        return Explanation(
            f"The rhythms of other people, at {len(self.layout.channels)} channels.",
            patterns={name.capitalize(): row for name, row in zip(self.layout.classes, patterns, strict=True)},
            patterns_hint="Other people's. Blue (−): rhythms weaken in that task.",
            is_other_peoples=True,
        )


@dataclass(frozen=True)
class Starter(OnlineLearner):
    """The decoder for a new subject: other people's weights, with a correction from the subject's own trials."""

    base: PopulationPart

    def open_trial(self, lead: Floats) -> "_Trial":
        return _Trial(self, lead)


class _Trial(OnlineLearnerTrial):
    """An open trial of the starter. Population and correction read the same channels, so they share one filter bank."""

    def __init__(self, model: Starter, lead: Floats) -> None:
        self.knew_the_reference = model.base.reference.is_known
        self._shrinkage = model.base.reference.shrinkage
        self.powers = BandPowers(model.layout, BANDS_HZ, lead)
        self._own = model.base.readouts_with_updates(self.powers)
        gained = [(readout.scaled(model.correction.gain), part) for readout, part in self._own]
        self.powers.set_readouts([*gained, *model.correction.readouts_with_updates], self._shrinkage)

    @property
    def base(self) -> Self:
        return self

    @cached_property
    def base_logits(self) -> Floats:
        covariances = (shrunk_covariance(self.powers.covariance_of(part), self._shrinkage) for _, part in self._own)
        return np.sum([r.logits(own[None])[0] for (r, _), own in zip(self._own, covariances, strict=True)], axis=0)

    def logits(self, samples: Floats) -> Floats:
        return self.powers.logits(samples)


def uncalibrated(offered: Layout) -> Starter:
    """Return the starter for a subject who has given no trial, on the offered channels in `population.CHANNELS`.

    Raises `DecoderError` unless the channels include C3 and C4, and the classes are two of left, right and rest.
    """
    layout = replace(offered, channels=population.served_channels(offered.channels, offered.classes))
    contrasts = _LOG_ODDS * population.shipped().contrast(layout.channels, layout.classes)
    readouts = tuple(
        Readout.from_weights(np.array([-contrast, contrast]) / 2, len(layout.channels), _FILTERS)
        for contrast, part in zip(contrasts, imagery_parts(layout)[1:], strict=True)
        if part
    )
    blank = TangentCorrection.blank(layout)
    return Starter(PopulationPart(layout, readouts, blank.reference, np.zeros(2)), blank)


def _recentred(trials: Trials) -> tuple[Starter, TrainingBuffer]:
    """Return the starter re-centred on the trials, and all trials as a training buffer for its correction.

    If every run has both classes, each run is re-centred on its own mean, and the starter keeps the last run's.
    Otherwise all trials share one mean. The starter's offset is set to the mean of its logits over the two classes.
    """
    blank = uncalibrated(trials.layout)
    parts = [part for part in imagery_parts(blank.layout) if part]
    rows = trials.layout.rows(blank.layout.channels)
    # The channels are picked afterwards, since a long session's epochs are too large to copy.
    covariances = part_covariances(trials, BANDS_HZ, parts)[..., rows, :][..., rows]
    groups = trials.runs if trials.every_run_is_mixed else np.zeros_like(trials.runs)
    references = {group: blank.base.reference.fitted_to(covariances[0, groups == group]) for group in set(groups)}
    reference = references[groups[-1]]
    whiteners = np.array([references[group].whitener for group in groups])
    whole, *halves = shrunk_covariance(covariances, reference.shrinkage)
    pairs = zip(blank.base.readouts, halves, strict=True)
    logits = np.sum([readout.logits(whiteners @ half @ whiteners) for readout, half in pairs], axis=0)
    offset = np.mean([logits[trials.labels == label].mean(axis=0) for label in (0, 1)], axis=0)
    buffer = TrainingBuffer(tangent_vectors(whole, whiteners).astype(np.float32), logits - offset, trials.labels)
    base = replace(blank.base, reference=reference, offset=offset)
    return Starter(base, replace(blank.correction, reference=reference)), buffer


def _fitted_to_all(recentred: Starter, buffer: TrainingBuffer) -> Starter:
    """Fit the starter's correction to the whole buffer, and keep only the newest trials for later learning."""
    fitted = recentred.correction.fitted_to(buffer)
    return replace(recentred, correction=replace(fitted, buffer=buffer[-BUFFER_TRIALS:]))


def fit(trials: Trials, settings: DecoderSettings, progress: Progress) -> Starter:
    """Re-centre the starter on the trials, and fit its correction to their labels."""
    return _fitted_to_all(*_recentred(trials))


def fit_and_cross_val_predict(trials: Trials) -> tuple[Starter, Floats]:
    """Fit the starter. Returns the decoder and the out-of-fold logits, (trials, 2).

    Only the correction is fitted anew in each fold.
    """
    recentred, buffer = _recentred(trials)
    logits = np.empty_like(buffer.logits)
    for test in held_out_masks(trials):
        gain, linear = buffer[~test].fit_correction(len(recentred.layout.channels))
        logits[test] = gain * buffer.logits[test] + linear.logits(buffer.vectors[test])
    return _fitted_to_all(recentred, buffer), logits


def _check_layout(layout: Layout, settings: DecoderSettings) -> None:
    population.check_classes(layout.classes)
    imagery_parts(layout)


METHOD = Method(
    "Starter",
    "Begins from other people's rhythms, and corrects them by the subject's own trials. It needs C3 and C4.",
    DecoderSettings,
    fit,
    Starter,
    max_classes=2,
    reads_slow_potential=lambda settings: False,
    check_layout=_check_layout,
)
