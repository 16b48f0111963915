"""One hand's ERD over each hemisphere, and how one-sided it is."""

import numpy as np

from app.review.rhythms.power_change import MIN_TRIALS, paired_change
from devices.source import Floats

Interval = tuple[float, float, float]
"""A value, and the ends of its 95 % interval."""
BANDS = ("mu", "beta")
SIDES = ("opposite", "same")
_RESAMPLES = 1000


def _laterality(mean_powers: Floats) -> Floats:
    """From the powers (..., before and during, sides). 1: the drop is all opposite the hand; -1: all on its side."""
    opposite, same = np.moveaxis((1 - mean_powers[..., 1, :] / mean_powers[..., 0, :]).clip(0), -1, 0)
    return (opposite - same) / (opposite + same + 1e-12)


def by_hemisphere(powers: Floats) -> dict[str, Interval]:
    """By keys such as `mu opposite`, `mu same` and `mu laterality`, from `Rhythms.hand_powers`.

    There is no laterality unless a side drops beyond doubt.
    """
    if len(powers) < MIN_TRIALS:
        return {}
    change, found = np.array(paired_change(powers[:, :, 1], powers[:, :, 0])[:3]), dict[str, Interval]()
    shares = np.random.default_rng(0).multinomial(len(powers), np.full(len(powers), 1 / len(powers)), _RESAMPLES)
    ends = np.percentile(_laterality(np.tensordot(shares, powers, 1)), [2.5, 97.5], axis=0)
    for row, band in enumerate(BANDS):
        found |= {f"{band} {side}": tuple(change[:, row, place].tolist()) for place, side in enumerate(SIDES)}
        if (change[2, row] < 0).any():
            low, high = ends[:, row].tolist()
            found[f"{band} laterality"] = (float(_laterality(powers.mean(axis=0))[row]), low, high)
    return found
