"""The dual-spectral decoder, which makes one decision from a P300 and motor imagery, and its five baselines.

Long, Wang and Yu, "An Efficient Framework for EEG Analysis with Application to Hybrid Brain Computer Interfaces Based
on Motor Imagery and P300".
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from pyriemann.geometry.base import powm
from pyriemann.spatialfilters import CSP
from scipy.special import expit

from classifiers.decoder import DecoderSettings, Explanation, Method, Progress
from classifiers.errors import DecoderError
from classifiers.hybrid.epochs import ERP_TIMES_S, TrialSignals, trial_features
from classifiers.hybrid.nuclear_norm import NuclearNormSolver
from classifiers.linear import leading_filter, shrinkage_lda, stacking_weights
from classifiers.p300.stepwise_lda import stepwise_lda
from classifiers.signal.covariances import log_power, shrunk_covariance
from classifiers.trials import Floats, Ints, Layout, Trials

CHANNELS = ("FC3", "FCz", "FC4", "C3", "Cz", "C4", "CP3", "CPz", "CP4", "P3", "Pz", "P4", "O1", "Oz", "O2")
BOUNDS = np.arange(0.1, 10, 0.2)  # the paper's 50 values of C, the bound on the nuclear norm
N_FOLDS = 10
_ERP_BLOCK, _IMAGERY_BLOCK = 0, 1  # their places in the result of `trial_features`


@dataclass(frozen=True)
class Hybrid:
    """A fitted hybrid decoder, which is linear in the mean ERP, the imagery's covariance and log CSP powers.

    All six hybrid methods fit this class. A method has zero weights for the terms that it does not use.
    """

    layout: Layout
    erp_weights: Floats  # (times, channels)
    covariance_weights: Floats  # (channels, channels)
    csp_filters: Floats  # (filters, channels)
    csp_weights: Floats  # (filters,), on log power
    bias: float
    rounds: int  # the number of rounds of flashes in a training trial
    bound: float = 0.0  # the paper's C; 0 for a method without a nuclear-norm bound

    def log_odds(self, erp: Floats, covariance: Floats) -> float:
        """Return the log odds of the second class for one trial (Long et al., eq. 2).

        `erp` is the mean response, (times, channels), and `covariance` is the imagery's, (channels, channels).
        """
        linear = (self.erp_weights * erp).sum() + (self.covariance_weights * covariance).sum()
        return float(linear + self.csp_weights @ log_power(self.csp_filters, covariance) + self.bias)

    def open_trial(self, lead: Floats) -> "_Trial":
        return _Trial(self, lead)

    def explain(self) -> Explanation:
        """Show the first spatial filter of the P300 and that of the imagery, as in figure 3 of Long et al."""
        filters = self.csp_filters * self.csp_weights[:, None]
        parts = {"P300": self.erp_weights, "Imagery": filters if len(filters) else self.covariance_weights}
        patterns = {name: leading_filter(weights) for name, weights in parts.items() if weights.any()}
        used = " and ".join(name if name == "P300" else name.lower() for name in patterns) or "nothing"
        return Explanation(
            f"It draws on {used}" + (f"; C = {self.bound:.1f}." if self.bound else "."),
            patterns=patterns,
            patterns_hint="Expect the P300 at the back, and imagery on the left.",
        )


class _Trial:
    """An open hybrid trial. Its output changes when the response to another flash has arrived, and at the decision.

    Before the decision, the log odds are scaled by the share of the rounds of flashes that has been seen.
    """

    def __init__(self, model: Hybrid, lead: Floats) -> None:
        self._model = model
        self._signals = TrialSignals(model.layout)
        self._signals.push(lead)
        self.onsets: Sequence[int] = ()
        self._rounds = 0
        self._log_odds = 0.0

    def push(self, samples: Floats) -> Floats:
        model, signals = self._model, self._signals
        start = signals.count
        signals.push(samples)
        log_odds = []
        for end in range(start + model.layout.step, signals.count + 1, model.layout.step):
            rounds = len(signals.arrived(self.onsets, end))
            final = end == model.layout.n_samples
            if rounds > self._rounds or final:
                seen = 1.0 if final else min(1.0, rounds / model.rounds)
                self._rounds = rounds
                self._log_odds = seen * model.log_odds(*signals.features(self.onsets, end))
            log_odds.append(self._log_odds)
        return expit(np.outer(log_odds, [-1, 1]))


def _mean_covariance(matrices: Floats) -> Floats:
    """Return the covariance of each matrix's columns, averaged over the trials: (trials, rows, n) gives (n, n).

    The result is slightly shrunk, so that it can be inverted.
    """
    centred = matrices - matrices.mean(axis=1, keepdims=True)
    return shrunk_covariance((centred.mT @ centred).mean(axis=0) / (matrices.shape[1] - 1), 1e-3)


def normalising_matrices(erps: Floats, covariances: Floats) -> list[tuple[Floats, Floats]]:
    """Return the left and the right matrix that normalise the ERP, and then those that whiten the covariance.

    `erps` is (trials, times, channels), and `covariances` is (trials, channels, channels). Each left matrix includes
    the factor that gives its block a total variance of 1 (Long et al., eq. 1).
    """
    whitener = powm(shrunk_covariance(covariances.mean(axis=0), 1e-3), -0.5)
    sides = [(powm(_mean_covariance(erps.mT), -0.25), powm(_mean_covariance(erps), -0.25)), (whitener, whitener)]
    return [
        (left / np.sqrt((left @ block @ right).var(axis=0).sum() + 1e-24), right)
        for block, (left, right) in zip((erps, covariances), sides, strict=True)
    ]


def search_bound(blocks: Sequence[Floats], labels: Ints, progress: Progress) -> tuple[float, Floats]:
    """Choose the nuclear-norm bound C by 10-fold cross-validation. Returns C and its held-out log odds, (trials,).

    Each block is one feature matrix for every trial, (trials, rows, columns). The folds are contiguous stretches of
    trials. The best accuracy wins, and the log loss breaks ties. The log odds come from the same folds that chose C, so
    they are somewhat optimistic.
    """
    fold = np.arange(len(labels)) * min(N_FOLDS, len(labels)) // len(labels)
    solver = NuclearNormSolver(blocks, labels, training=fold != np.unique(fold)[:, None])
    held = []
    for done, bound in enumerate(BOUNDS.tolist(), 1):
        solver.solve(bound)
        held.append(solver.logits[fold, np.arange(len(labels))])
        progress(done / len(BOUNDS))
    margins = np.array(held) * (2 * labels - 1)
    log_losses = np.logaddexp(0, -margins).mean(axis=1)
    error_rates = (margins <= 0).mean(axis=1)
    best = np.lexsort([log_losses, error_rates])[0]
    return float(BOUNDS[best]), held[best]


def _dual_spectral(
    used: Sequence[int], blank: Hybrid, features: Sequence[Floats], labels: Ints, progress: Progress
) -> Hybrid:
    """Fit the dual-spectral classifier: logistic regression under a nuclear-norm bound (Long et al., eq. 3).

    `features` is the mean ERPs and the covariances, and `used` has the indices of those to use. They are normalised,
    the bound is chosen by cross-validation, and the log odds are rescaled to fit the held-out trials. Returns the
    decoder `blank` with its weights filled in.
    """
    sides = normalising_matrices(*features)
    blocks = [sides[part][0] @ features[part] @ sides[part][1] for part in used]
    bound, held = search_bound(blocks, labels, progress)
    solver = NuclearNormSolver(blocks, labels, np.ones((1, len(labels)), dtype=bool))
    solver.solve(bound, tolerance=1e-6)
    # The bound keeps the odds small whatever the accuracy, so they are scaled to their held-out worth.
    size = np.sqrt((held**2).mean()) + 1e-12
    gain = float(stacking_weights(np.outer(held / size, [-0.5, 0.5])[None], labels)[0] / size)
    weights = [blank.erp_weights, blank.covariance_weights]
    flat = gain * solver.weights[0]
    for part, shape in zip(used, solver.shapes, strict=True):
        block, flat = np.split(flat, [shape[0] * shape[1]])
        weights[part] = sides[part][0].T @ block.reshape(shape) @ sides[part][1].T
    return replace(
        blank, erp_weights=weights[0], covariance_weights=weights[1], bias=gain * float(solver.bias[0]), bound=bound
    )


def _csp_mi(blank: Hybrid, features: Sequence[Floats], labels: Ints, progress: Progress) -> Hybrid:
    """Fit the baseline CSP-MI: up to four CSP filters and shrinkage LDA, on the imagery alone."""
    covariances = features[_IMAGERY_BLOCK]
    csp = CSP(min(4, covariances.shape[1]), metric="euclid")
    filters = csp.fit(shrunk_covariance(covariances, 1e-4), labels).filters_
    weights, bias = shrinkage_lda(log_power(filters, covariances), labels).log_odds()
    return replace(blank, csp_filters=filters, csp_weights=weights, bias=bias)


def _sl_p300(blank: Hybrid, features: Sequence[Floats], labels: Ints, progress: Progress) -> Hybrid:
    """Fit the baseline SL-P300: stepwise LDA on the mean ERP alone."""
    weights, bias = stepwise_lda(features[_ERP_BLOCK].reshape(len(labels), -1), labels).log_odds()
    return replace(blank, erp_weights=weights.reshape(blank.erp_weights.shape), bias=bias)


def _prob(blank: Hybrid, features: Sequence[Floats], labels: Ints, progress: Progress) -> Hybrid:
    """Fit the baseline PROB: the mean of the log odds of CSP-MI and of a shrinkage LDA on the mean ERP."""
    imagery = _csp_mi(blank, features, labels, progress)
    weights, bias = shrinkage_lda(features[_ERP_BLOCK].reshape(len(labels), -1), labels).log_odds()
    erp_weights = weights.reshape(blank.erp_weights.shape) / 2
    return replace(
        imagery, erp_weights=erp_weights, csp_weights=imagery.csp_weights / 2, bias=(imagery.bias + bias) / 2
    )


_Learner = Callable[[Hybrid, Sequence[Floats], Ints, Progress], Hybrid]


def _fit(learn: _Learner, trials: Trials, settings: DecoderSettings, progress: Progress) -> Hybrid:
    """Compute the trials' features, and let `learn` fill in the weights of a decoder whose weights are all zero.

    A cap with over 20 channels is reduced to the 15 `CHANNELS` of Long et al., if it has at least eight of them.
    """
    if not trials.onsets.size:
        raise DecoderError("A hybrid decoder needs the flashes of a hybrid run, and these trials have none.")
    present = [name for name in trials.layout.channels if name in CHANNELS]
    if len(trials.layout.channels) > 20 and len(present) >= 8:
        trials = trials.pick(present)
    n_channels = len(trials.layout.channels)
    blank = Hybrid(
        layout=trials.layout,
        erp_weights=np.zeros((len(ERP_TIMES_S), n_channels)),
        covariance_weights=np.zeros((n_channels, n_channels)),
        csp_filters=np.zeros((0, n_channels)),
        csp_weights=np.zeros(0),
        bias=0.0,
        rounds=trials.onsets.shape[1],
    )
    return learn(blank, trial_features(trials), trials.labels, progress)


def _method(learn: _Learner, title: str, summary: str) -> Method:
    return Method(title, summary, DecoderSettings, partial(_fit, learn), Hybrid, kind="hybrid", max_classes=2)


DUAL_SPECTRAL = _method(
    partial(_dual_spectral, (_ERP_BLOCK, _IMAGERY_BLOCK)), "DS-hybrid", "Learns from the P300 and the imagery together."
)
DS_MI = _method(
    partial(_dual_spectral, (_IMAGERY_BLOCK,)), "DS-MI", "The dual-spectral classifier on the imagery alone."
)
DS_P300 = _method(partial(_dual_spectral, (_ERP_BLOCK,)), "DS-P300", "The dual-spectral classifier on the P300 alone.")
CSP_MI = _method(_csp_mi, "CSP-MI", "CSP and LDA on the imagery alone.")
SL_P300 = _method(_sl_p300, "SL-P300", "Stepwise LDA on the P300 alone.")
PROB = _method(_prob, "PROB", "The mean of two separate classifiers, one for each signal.")
