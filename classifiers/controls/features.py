"""The features of the eye control and of the muscle control. Neither control can see a motor rhythm."""

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from classifiers.signal.covariances import log_power, shrunk_covariance
from classifiers.trials import Floats, Ints

_MIN_POWER_RATIO = 1.5  # between classes, for a source to count as stronger in one class
_MIN_T = 3.0  # Welch's t of the log powers, for the same purpose
_MIN_TO_HALVE = 4  # trials on each side, for the split-half test
_BRAIN_UV = 6.0  # a smaller shift could be the slow potential of a movement, and does not count
_GLANCE_UV = 20.0  # larger shifts are compressed, so that one blink does not outweigh many glances
_BLINK_UV = 60.0


def _means(samples: Floats, count: int) -> Floats:
    """Average (channels, samples) in `count` consecutive bins, and return (channels, count)."""
    return np.column_stack([part.mean(axis=1) for part in np.array_split(samples, count, axis=1)])


def gaze_features(before: Floats, during: Floats) -> Floats:
    """Return one trial's features of gaze, (4 * derivations,), from its eye derivations before and after the cue.

    Both arrays are (derivations, samples) in µV. Three features of each derivation are its shifts from before the cue:
    in the trial's first quarter, second quarter and second half. The first 6 µV of a shift do not count, and the rest
    is compressed by arcsinh. The fourth is the log standard deviation of the smoothed derivation, taken as at least
    6 µV.
    """
    slow = _means(during, min(24, during.shape[1]))
    early, middle, late = np.split(slow, [slow.shape[1] // 4, slow.shape[1] // 2], axis=1)
    shifts = np.column_stack([part.mean(axis=1) for part in (early, middle, late)]) - before.mean(axis=1)[:, None]
    shifts -= shifts.clip(-_BRAIN_UV, _BRAIN_UV)
    return np.append(np.arcsinh(shifts / _GLANCE_UV), np.log(np.maximum(slow.std(axis=1), _BRAIN_UV)))


def blink_features(during: Floats) -> Floats:
    """Return one trial's features of blinking, (derivations,), from its eye derivations, (derivations, samples).

    Each is log(swing / 60 µV) for the smoothed derivation's peak-to-peak swing. A swing under 60 µV could be a response
    of the brain, and gives 0.
    """
    swings = np.ptp(_means(during, min(16, during.shape[1])), axis=1)
    return np.log(np.maximum(swings, _BLINK_UV) / _BLINK_UV)


def contrast_filters(covariances: Floats, own: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """Return the CSP filters of the `own` trials against the others, and their patterns. Both are (filters, channels).

    `covariances` is (trials, channels, channels), and `own` is a mask, (trials,). The last filter passes the most power
    in the `own` trials, relative to the others.
    """
    mean, others = (shrunk_covariance(covariances[rows].mean(axis=0), 1e-4) for rows in (own, ~own))
    filters = linalg.eigh(mean, others)[1].T
    return filters, filters @ mean


def _stronger(logs: Floats, own: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Return for each column of log powers, (trials, filters), whether it is clearly higher in the `own` trials.

    `own` is a mask, (trials,). "Clearly" means over 1.5 times the power, with Welch's t above 3.
    """
    excess = logs[own].mean(axis=0) - logs[~own].mean(axis=0)
    error = np.sqrt(logs[own].var(axis=0) / own.sum() + logs[~own].var(axis=0) / (~own).sum())
    return (excess > np.log(_MIN_POWER_RATIO)) & (excess > _MIN_T * error)


def differing_sources(covariances: Floats, labels: Ints) -> tuple[Floats, Floats]:
    """Return the filters and the patterns of the sources that are clearly stronger in one class than in the others.

    The sources are CSP components with over 1.5 times the power in that class, and Welch's t above 3. `covariances` is
    (trials, channels, channels), and both results are (sources, channels).
    """
    filters, patterns = [], []
    for label in np.unique(labels):
        own_filters, own_patterns = contrast_filters(covariances, labels == label)
        stronger = _stronger(log_power(own_filters, covariances), labels == label)
        filters.append(own_filters[stronger])
        patterns.append(own_patterns[stronger])
    return np.vstack(filters), np.vstack(patterns)


def flutter_sources(covariances: Floats, labels: Ints, at_the_eyes: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """Return the filters and the patterns, each (sources, channels), of eyelid flutter that differs between classes.

    `covariances` is (trials, channels, channels), and `at_the_eyes` is a mask, (channels,). A flutter source peaks on a
    channel at the eyes, at over twice its median size on the channels elsewhere. A filter can fit a few large blinks by
    accident, so no source is returned unless some class's best CSP filter passes a split-half test.
    """
    filters, patterns = differing_sources(covariances, labels)
    sizes = abs(patterns)
    ocular = at_the_eyes[sizes.argmax(axis=1)] & (sizes.max(axis=1) > 2 * np.median(sizes[:, ~at_the_eyes], axis=1))
    ocular &= _passes_split_half_test(covariances, labels)
    return filters[ocular], patterns[ocular]


def _passes_split_half_test(covariances: Floats, labels: Ints) -> bool:
    """Return whether, for some class, the best filter of each half of the trials also works on the other half."""
    for label in np.unique(labels):
        own = labels == label
        odd = np.where(own, own.cumsum(), (~own).cumsum()) % 2 == 1
        if min(own.sum(), (~own).sum()) < _MIN_TO_HALVE:
            continue
        if _best_filter_transfers(covariances, own, odd) and _best_filter_transfers(covariances, own, ~odd):
            return True
    return False


def _best_filter_transfers(covariances: Floats, own: NDArray[np.bool_], train: NDArray[np.bool_]) -> bool:
    """Return whether a CSP filter that is fitted to the `train` trials also works on the other trials.

    `own` and `train` are masks, (trials,). The filter is the one that passes the most power in the `own` trials,
    relative to the rest. It works if that power is clearly higher outside `train` too.
    """
    filters, _ = contrast_filters(covariances[train], own[train])
    return bool(_stronger(log_power(filters[-1:], covariances[~train]), own[~train])[0])


def muscle_features(covariances: Floats, labels: Ints, train: Ints) -> Floats:
    """Return each trial's log power, (trials, classes), behind the spatial filter that most favours each class.

    `covariances` is (trials, channels, channels). The filters are fitted to the trials with the indices `train`.
    """
    best = [contrast_filters(covariances[train], labels[train] == label)[0][-1] for label in np.unique(labels)]
    return log_power(np.array(best), covariances)
