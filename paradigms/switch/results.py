"""What a switch's test showed, and whether that is a usable switch."""

import math
from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any, NamedTuple

from paradigms.results import Measure, Results

_FEWEST_HITS = 0.6  # as a share of the prompts
_MOST_OF_BUDGET = 2.0  # the false activations may be so many times their budget
_SIGNIFICANCE = 0.05


class SwitchTest(NamedTuple):
    """The outcome of the switch's test: the prompts that were hit, and the false activations at rest."""

    prompts: int
    delays_s: Sequence[float]  # of the prompts that were hit
    false: int  # the number of activations at rest
    rest_s: float  # of all the test's rests together
    prompt_s: float  # of one prompt
    budget_per_minute: float  # the rate of false activations that the threshold was fitted to
    doubted: bool = False  # the model's score may rest on eyes or muscle

    @property
    def false_per_minute(self) -> float:
        return 60 * self.false / self.rest_s if self.rest_s else 0.0

    @property
    def fault(self) -> str:
        """The reason why the switch cannot be used, or "" if it can.

        The model's score must not be in doubt because of eyes or muscle, and at least 60 % of the prompts must be hit.
        False activations must be at most twice their budget, and unlikely to give that many hits alone (p < 0.05).
        """
        hits, count = len(self.delays_s), self.prompts
        if self.doubted:
            return "the model's score may rest on eyes or muscle, so calibrate afresh"
        if not count or hits < _FEWEST_HITS * count:
            return "it missed too many prompts"
        if self.false_per_minute > _MOST_OF_BUDGET * self.budget_per_minute:
            return "it closed too often at rest"
        # The chance that a false activation falls into one prompt (Poisson), and then into so many (binomial).
        share = 1 - math.exp(-max(self.false_per_minute, self.budget_per_minute) * self.prompt_s / 60)
        p_value = sum(math.comb(count, k) * share**k * (1 - share) ** (count - k) for k in range(hits, count + 1))
        return "" if p_value < _SIGNIFICANCE else "false activations alone could give as many hits"


def switch_results(run: Mapping[str, Any]) -> Results:
    """Return the switch's results from one run's details. Runs are not pooled: each fits its own threshold."""
    if run["test"] is None:
        said = "The switch's test did not run to its end." if run["threshold"] else "No threshold could be fitted."
        return Results([said], {"switch": {"usable": False}})
    test = SwitchTest(**run["test"])
    hits = len(test.delays_s)
    delay_s = median(test.delays_s) if test.delays_s else None
    lines = [
        f"Switch test: {hits} of {test.prompts} prompts hit{f', after {delay_s:.1f} s' if delay_s else ''}. "
        f"False activations: {test.false} in {test.rest_s:.0f} s, or {test.false_per_minute:.1f} a minute; "
        f"the budget is {test.budget_per_minute:g}, and so short a test may show twice that.",
        f"There is no usable switch today: {test.fault}." if test.fault else "The switch is usable, by this test.",
    ]
    if run["activations"] or run["points"] is not None:
        points = "" if run["points"] is None else f" Points in the game: {run['points']}."
        lines.append(f"Activations in use: {run['activations']}.{points}")
    data = {"usable": not test.fault, "hits": hits, "prompts": test.prompts, "delay_s": delay_s}
    data |= {"false_per_minute": test.false_per_minute} | {key: run[key] for key in ("threshold", "activations")}
    measures = [
        Measure("Prompts hit", 100 * hits / test.prompts, "Hits (%)", "In the switch's test."),
        Measure("False activations", test.false_per_minute, "A minute", "At rest, in the switch's test."),
    ]
    return Results(lines, {"switch": data}, measures=measures)
