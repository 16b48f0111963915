"""The results of a P300 calibration: the single-flash AUC and the mean event-related potentials (ERPs)."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from pydantic import BaseModel

from classifiers.cued.results import CuedResults
from classifiers.results import Curves, Figure
from classifiers.trials import Floats, Layout, Trials
from classifiers.validation.metrics import Score

_NAMES = {"attend": "Target", "imagine": "Non-target", "target": "Target", "nontarget": "Non-target"}


class Erps(BaseModel):
    """The mean event-related potential (ERP) of each class at one channel."""

    channel: str
    times_s: list[float]  # from the flash
    microvolts: dict[str, list[float]]  # by class, the amplitude at each time

    @classmethod
    def of(cls, trials: Trials, responses: Floats, times_s: Floats) -> Self:
        """Average the responses, (trials, channels, times), by class at Pz, or else where the classes differ most."""
        channels = trials.layout.channels
        means = np.array([responses[trials.labels == label].mean(axis=0) for label in (0, 1)])
        row = channels.index("Pz") if "Pz" in channels else int(np.ptp(means, axis=0).max(axis=1).argmax())
        microvolts = {name: mean[row].tolist() for name, mean in zip(trials.layout.classes, means, strict=True)}
        return cls(channel=channels[row], times_s=times_s.tolist(), microvolts=microvolts)

    def curves(self) -> Curves:
        """Return the plot of the target and the non-target response."""
        series = {_NAMES.get(name, name): values for name, values in self.microvolts.items()}
        low, high = np.min(list(series.values())), np.max(list(series.values()))
        return Curves(
            f"Response at {self.channel}",
            "A target should give a bump near 0.3 s.",
            self.times_s,
            series,
            "Time after the flash (s)",
            "Amplitude (µV)",
            y_range=(low, high + 0.3 * (high - low)),
        )


class P300Results(CuedResults):
    """The calibration results of a P300 decoder: the single-flash AUC and the mean ERPs."""

    auc: float | None = None
    erps: Erps | None = None

    def as_json(self) -> dict[str, Any]:
        return super().as_json() | {"auc": self.auc}

    def lines(self) -> list[str]:
        return [f"Single-flash AUC: {self.auc:.3f}."] if self.auc else []

    def figures(self, layout: Layout, score: Score) -> list[Figure]:
        if self.erps is None:
            return []
        curves = self.erps.curves()
        return [replace(curves, how_to_read=" ".join([curves.how_to_read, *self.lines()]))]
