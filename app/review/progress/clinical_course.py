"""A course of training as a therapist sees it: the ERD of both hemispheres over time, beside the clinical scores."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, time

from scipy import stats

from app.review.progress.progress_points import ProgressPoint
from app.review.reports.document import Fact, Plot
from app.review.reports.figures import DatedSeries, over_days
from app.review.rhythms.lateralisation import CONTRALATERAL, IPSILATERAL, LATERALITY, Interval
from app.sessions.clinical_scores import ClinicalScore

_OPPOSITE_SIDE = {"left": "right", "right": "left"}
_BAND_NAMES = {"mu": "Mu rhythm (8–13 Hz)", "beta": "Beta rhythm (13–30 Hz)"}
_FEWEST_FOR_A_TREND = 4


def _trend_sign(series: DatedSeries) -> int:
    """Return 1 if the values rise significantly over the sessions, -1 if they fall significantly, or else 0.

    The test is a linear regression on the order of the sessions, at 5 %. Fewer than four sessions give 0.
    """
    ranks = stats.rankdata([when.timestamp() for when, _ in series])
    values = [value for _, (value, _, _) in series]
    if len(set(ranks)) < _FEWEST_FOR_A_TREND or len(set(values)) == 1:
        return 0
    line = stats.linregress(ranks, values)
    if line.pvalue >= 0.05:
        return 0
    return 1 if line.slope > 0 else -1


class ClinicalCourse:
    """The statements and plots on one hand's ERD and on the clinical scores, over sessions of one condition.

    `hand` is the affected hand if that was trained, or else the only hand that was trained, or else empty.
    """

    def __init__(self, points: Sequence[ProgressPoint], affected_side: str, scores: Sequence[ClinicalScore]) -> None:
        hands = sorted({hand for point in points for hand in point.hands})
        self._affected = affected_side in hands
        if self._affected:
            self.hand = affected_side
        elif len(hands) == 1:
            self.hand = hands[0]
        else:
            self.hand = ""
        self._points = points
        self._scores: dict[str, list[tuple[datetime, Interval]]] = defaultdict(list)
        for score in scores:
            self._scores[score.name].append((datetime.combine(score.day, time(12)), (score.value,) * 3))
        days = [point.record.started.replace(tzinfo=None) for point in points]
        days += [when for series in self._scores.values() for when, _ in series]
        self._span = (min(days), max(days))

    def _series(self, key: str) -> DatedSeries:
        """Return the hand's dated values of one ERD measure, such as "mu opposite", from the sessions that have it."""
        return [(p.record.started, p.hands[self.hand][key]) for p in self._points if key in p.hands.get(self.hand, ())]

    def _hemisphere(self, *, contralateral: bool) -> str:
        """Return the report's name for the hemisphere that is contralateral, or else ipsilateral, to the hand."""
        side = _OPPOSITE_SIDE[self.hand] if contralateral else self.hand
        if not self._affected:
            return f"{side} hemisphere"
        return f"affected hemisphere ({side})" if contralateral else f"other hemisphere ({side})"

    def facts(self) -> list[Fact]:
        """Return the first page's statements on the ERD, on its laterality and on the clinical scores."""
        facts = [self._erd_fact(), self._laterality_fact()] if self.hand else []
        if self._scores:
            facts.append(self._scores_fact())
        return facts

    def _scores_fact(self) -> Fact:
        """Return the statement that gives the first and the last value of each clinical score."""
        sentences = []
        for name, series in self._scores.items():
            ends = [series[0]] if series[0] == series[-1] else [series[0], series[-1]]
            values = " to ".join(f"{value:g} ({when:%Y-%m-%d})" for when, (value, _, _) in ends)
            sentences.append(f"{name}: {values}.")
        return Fact("plain", "Clinical scores", f"{' '.join(sentences)} As entered; this does not show their cause.")

    def _erd_fact(self) -> Fact:
        """Return the statement on the contralateral mu ERD: its first and last value, and its trend."""
        series = self._series(f"mu {CONTRALATERAL}")
        began, (first, _, _) = series[0]
        ended, (last, low, high) = series[-1]
        trend = _trend_sign(series)
        hemisphere = self._hemisphere(contralateral=True)
        before = f"{first:+.0f} % on {began:%Y-%m-%d}, and by " if len(series) > 1 else ""
        text = (
            f"Imagining the {self.hand} hand should quieten the resting rhythm of the {hemisphere}. "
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

    def _laterality_fact(self) -> Fact:
        """Return the statement on which hemisphere had the stronger mu ERD in the last session, and on the trend."""
        series = self._series(f"mu {LATERALITY}")
        day, _ = self._series(f"mu {CONTRALATERAL}")[-1]
        if not series or series[-1][0] != day:
            return Fact("plain", "Which side", f"On {day:%Y-%m-%d} neither hemisphere clearly responded.")
        last, low, high = series[-1][1]
        where = "not clearly on one side"
        if low > 0 or high < 0:
            where = f"mostly in the {self._hemisphere(contralateral=low > 0)}"
        moved = ""
        if trend := _trend_sign(series):
            moved = f" It has moved towards the {self._hemisphere(contralateral=trend > 0)}."
        index = f"laterality {last:+.2f}, from {low:+.2f} to {high:+.2f}"
        return Fact("plain", "Which side", f"On {day:%Y-%m-%d} the response was {where}: {index}.{moved}")

    def band_plots(self, band: str) -> list[Plot]:
        """Plot both hemispheres' ERD and the laterality index over the days, for the band "mu" or "beta"."""
        if not self.hand:
            return []
        contralateral = self._hemisphere(contralateral=True)
        ipsilateral = self._hemisphere(contralateral=False)
        series = {
            contralateral: self._series(f"{band} {CONTRALATERAL}"),
            ipsilateral: self._series(f"{band} {IPSILATERAL}"),
        }
        how = "Further below 0 is a stronger response (ERD). Bars are 95 % intervals."
        figure = over_days(series, "Change in power (%)", self._span, 0)
        plots = [Plot.of(f"{_BAND_NAMES[band]} while imagining", how, figure)]
        if indices := self._series(f"{band} {LATERALITY}"):
            figure = over_days({"": indices}, "Laterality index", self._span, 0)
            figure.axes[0].set_ylim(-1.1, 1.1)
            how = f"+1: only the {contralateral}. 0: both alike. −1: only the other. No point: neither responded."
            plots.append(Plot.of(f"Which side responds: {band}", how, figure))
        return plots

    def accuracy_plot(self) -> Plot:
        """Plot the sessions' accuracy and chance limit over the days."""
        series = {"recognised": [(p.record.started, p.accuracy) for p in self._points]}
        series["limit of guessing"] = [(p.record.started, (100 * p.score.chance_limit,) * 3) for p in self._points]
        how = "How often the computer told the tasks apart. Above the orange line is more than luck."
        return Plot.of("Control", how, over_days(series, "Accuracy (%)", self._span))

    def score_plots(self) -> list[Plot]:
        """Plot each clinical score over the days."""
        return [
            Plot.of(name, "A clinical score, as it was entered.", over_days({name: series}, "Score", self._span))
            for name, series in self._scores.items()
        ]
