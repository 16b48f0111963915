"""What a switch's test showed, and whether that is a usable switch."""

import math
from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any, NamedTuple

from paradigms.results import Measure, Results

_FEWEST_HITS = 0.6
_MOST_OF_BUDGET = 2.0
_LUCK = 0.05


class SwitchTest(NamedTuple):
    prompts: int
    delays_s: Sequence[float]  # of the prompts that were hit
    false: int
    rest_s: float
    prompt_s: float
    budget_per_minute: float
    doubted: bool = False

    @property
    def false_per_minute(self) -> float:
        return 60 * self.false / self.rest_s if self.rest_s else 0.0

    @property
    def fault(self) -> str:
        """Why the switch cannot be used; empty if it can."""
        hits, count = len(self.delays_s), self.prompts
        if self.doubted:
            return "the model's score may rest on eyes or muscle, so calibrate afresh"
        if not count or hits < _FEWEST_HITS * count:
            return "it missed too many prompts"
        if self.false_per_minute > _MOST_OF_BUDGET * self.budget_per_minute:
            return "it closed too often at rest"
        share = 1 - math.exp(-max(self.false_per_minute, self.budget_per_minute) * self.prompt_s / 60)
        luck = sum(math.comb(count, k) * share**k * (1 - share) ** (count - k) for k in range(hits, count + 1))
        return "" if luck < _LUCK else "false activations alone could give as many hits"


def switch_results(run: Mapping[str, Any]) -> Results:
    """Of one run, since each fits a threshold of its own."""
    if run["test"] is None:
        said = "The switch's test did not run to its end." if run["threshold"] else "No threshold could be fitted."
        return Results([said], {"switch": {"usable": False}})
    test = SwitchTest(**run["test"])
    hits, delay_s = len(test.delays_s), median(test.delays_s) if test.delays_s else None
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
