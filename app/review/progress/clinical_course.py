"""A course of training as its therapist asks about it: the two hemispheres, beside the clinical scores."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, time

from scipy import stats

from app.review.progress.progress_points import Point
from app.review.reports.document import Fact, Plot
from app.review.reports.figures import DatedSeries, over_days
from app.sessions.scores import ClinicalScore

_OTHER = {"left": "right", "right": "left"}
_BAND_NAMES = {"mu": "Mu rhythm (8–13 Hz)", "beta": "Beta rhythm (13–30 Hz)"}
_FEWEST_FOR_A_TREND = 4


def _rises(series: DatedSeries) -> int:
    """1 or -1 if the values rise or fall by more than they scatter about their line, else 0."""
    places, values = stats.rankdata([when.timestamp() for when, _ in series]), [value[0] for _, value in series]
    if len(set(places)) < _FEWEST_FOR_A_TREND or len(set(values)) == 1:
        return 0
    line = stats.linregress(places, values)
    return 0 if line.pvalue >= 0.05 else 1 if line.slope > 0 else -1


class ClinicalCourse:
    """Of alike sessions. Its hand is the affected one, or else the only one that was trained."""

    def __init__(self, points: Sequence[Point], affected_side: str, scores: Sequence[ClinicalScore]) -> None:
        hands = sorted({hand for point in points for hand in point.hands})
        self._affected = affected_side in hands
        self.hand = affected_side if self._affected else hands[0] if len(hands) == 1 else ""
        self._points = points
        self._scores: dict[str, list[tuple[datetime, tuple[float, float, float]]]] = defaultdict(list)
        for score in scores:
            self._scores[score.name].append((datetime.combine(score.day, time(12)), (score.value,) * 3))
        days = [point.record.started.replace(tzinfo=None) for point in points]
        days += [when for own in self._scores.values() for when, _ in own]
        self._span = (min(days), max(days))

    def _series(self, key: str) -> DatedSeries:
        return [(p.record.started, p.hands[self.hand][key]) for p in self._points if key in p.hands.get(self.hand, ())]

    @property
    def _sides(self) -> tuple[str, str]:
        opposite, same = _OTHER[self.hand], self.hand
        if self._affected:
            return f"affected hemisphere ({opposite})", f"other hemisphere ({same})"
        return f"{opposite} hemisphere", f"{same} hemisphere"

    def facts(self) -> list[Fact]:
        facts = [self._activity(), self._balance()] if self.hand else []
        if self._scores:
            said = (
                f"{name}: {' to '.join(f'{v[0]:g} ({when:%Y-%m-%d})' for when, v in dict.fromkeys((own[0], own[-1])))}."
                for name, own in self._scores.items()
            )
            facts.append(
                Fact("plain", "Clinical scores", f"{' '.join(said)} As entered; this does not show their cause.")
            )
        return facts

    def _activity(self) -> Fact:
        series = self._series("mu opposite")
        (began, (first, _, _)), (ended, (last, low, high)), trend = series[0], series[-1], _rises(series)
        before = f"{first:+.0f} % on {began:%Y-%m-%d}, and by " if len(series) > 1 else ""
        text = (
            f"Imagining the {self.hand} hand should quieten the resting rhythm of the {self._sides[0]}. "
            f"It changed by {before}{last:+.0f} % ({low:+.0f} to {high:+.0f}) on {ended:%Y-%m-%d}."
        )
        if trend < 0 and high < 0:
            return Fact("good", "Brain response: stronger", f"{text} That has grown over {len(series)} sessions.")
        if trend > 0:
            return Fact("caution", "Brain response: weaker", f"{text} That has faded over {len(series)} sessions.")
        seen = "That is a response." if high < 0 else "That is no clear response."
        if low > 0:
            seen = "So it grew louder instead, which muscle or movement can cause."
        course = "There is no clear trend." if len(series) >= _FEWEST_FOR_A_TREND else "A trend needs four sessions."
        return Fact("plain", "Brain response", f"{text} {seen} {course}")

    def _balance(self) -> Fact:
        series, day = self._series("mu laterality"), self._series("mu opposite")[-1][0]
        if not series or series[-1][0] != day:
            return Fact("plain", "Which side", f"On {day:%Y-%m-%d} neither hemisphere clearly responded.")
        last, low, high = series[-1][1]
        where = f"mostly in the {self._sides[high < 0]}" if low > 0 or high < 0 else "not clearly on one side"
        moved = f" It has moved towards the {self._sides[trend < 0]}." if (trend := _rises(series)) else ""
        index = f"laterality {last:+.2f}, from {low:+.2f} to {high:+.2f}"
        return Fact("plain", "Which side", f"On {day:%Y-%m-%d} the response was {where}: {index}.{moved}")

    def band_plots(self, band: str) -> list[Plot]:
        if not self.hand:
            return []
        series = dict(zip(self._sides, (self._series(f"{band} {side}") for side in ("opposite", "same")), strict=True))
        how = "Further below 0 is a stronger response (ERD). Bars are 95 % intervals."
        figure = over_days(series, "Change in power (%)", self._span, 0)
        plots = [Plot.of(f"{_BAND_NAMES[band]} while imagining", how, figure)]
        if indices := self._series(f"{band} laterality"):
            figure = over_days({"": indices}, "Laterality index", self._span, 0)
            figure.axes[0].set_ylim(-1.1, 1.1)
            how = f"+1: only the {self._sides[0]}. 0: both alike. −1: only the other. No point: neither responded."
            plots.append(Plot.of(f"Which side responds: {band}", how, figure))
        return plots

    def accuracy_plot(self) -> Plot:
        series = {"recognised": [(p.record.started, p.accuracy) for p in self._points]}
        series["limit of guessing"] = [(p.record.started, (100 * p.score.chance_limit,) * 3) for p in self._points]
        how = "How often the computer told the tasks apart. Above the orange line is more than luck."
        return Plot.of("Control", how, over_days(series, "Accuracy (%)", self._span))

    def score_plots(self) -> list[Plot]:
        return [
            Plot.of(name, "A clinical score, as it was entered.", over_days({name: own}, "Score", self._span))
            for name, own in self._scores.items()
        ]
