"""What one session adds to a subject's progress."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pydantic import TypeAdapter
from scipy import stats

from app.errors import USER_ERRORS
from app.review.cache import Cache
from app.review.rhythms.erd import ErdAnalysis
from app.review.rhythms.lateralisation import Interval, erd_by_hemisphere
from app.review.scoring.paradigm_results import paradigm_results
from app.review.scoring.sham import with_the_latest
from app.review.scoring.stored_run import stored_runs
from app.review.summaries.feedback_summary import pooled_shares
from app.review.verdict.evidence import Assessment
from app.sessions.models import load_model
from app.sessions.session import ModelRecord, SessionRecord, latest_alike
from classifiers.registry import kind_named
from classifiers.validation.metrics import Score, bits_per_selection
from paradigms.paradigm import SET_APART
from paradigms.protocol import Protocol
from paradigms.results import Measure

Assess = Callable[[Path, SessionRecord], Assessment]
"""Gathers the evidence of the session in a folder, with its checks for eyes and muscle."""


@dataclass(frozen=True)
class Erd:
    strength: Interval | None  # %
    hands: Mapping[str, Mapping[str, Interval]]  # each as `erd_by_hemisphere` gives it


_ERD_FILE = ".rhythms.json"
_ERD = TypeAdapter(Erd)


@dataclass(frozen=True)
class Point:
    """One session's figures."""

    record: SessionRecord
    score: Score
    accuracy: Interval  # %
    bits_per_minute: Interval
    undecided: Interval  # %
    erd: Erd | None  # None if a recording could not be read
    measures: Sequence[Measure]  # the paradigm's own
    rate_spans_runs: bool  # the ends of `bits_per_minute` are those of its runs
    assessment: Assessment

    @property
    def hands(self) -> Mapping[str, Mapping[str, Interval]]:
        return self.erd.hands if self.erd else {}

    @property
    def model(self) -> ModelRecord | None:
        """The model that gave the score."""
        if scored := latest_alike(self.record.runs):
            return next((model for model in self.record.models if model.file == scored[-1].model), None)
        return self.record.own_model

    @property
    def decoder(self) -> str:
        return self.model.decoder if self.model else ""


def share_interval(share: float, count: int) -> Interval:
    """Wilson's, in percent."""
    if not count:
        return 0.0, 0.0, 100.0
    low, high = stats.binomtest(round(share * count), count).proportion_ci(method="wilson")
    return 100 * share, 100 * low, 100 * high


def _erd(folder: Path, record: SessionRecord) -> Erd | None:
    """The ERD of the runs that go with the session's score. It needs their whole signal, so it is cached."""
    if not kind_named(_protocol(record).kind).has_rhythms:
        return Erd(None, {})
    runs = [run for run in with_the_latest(record.runs) if run.phase not in SET_APART and run.result.trials]
    kept = Cache(folder / _ERD_FILE, _ERD, record, runs, [run.file for run in runs])
    if found := kept.read():
        return found
    rhythms, problems = ErdAnalysis(), list[str]()
    for run in stored_runs(folder, record.model_copy(update={"runs": runs}), problems):
        rhythms.add(run)
    if problems:
        return None
    hands = {hand: own for hand in ("left", "right") if (own := erd_by_hemisphere(rhythms.hand_powers(hand)))}
    kept.write(found := Erd(rhythms.contralateral_mu_change(), hands))
    return found


def origin_of(folder: Path, record: SessionRecord) -> object:
    """What two imports of the same files share, whatever dates they were given."""
    with suppress(*USER_ERRORS):
        if record.own_model and (table := load_model(folder / record.own_model.file).fingerprints.table).any():
            return table.tobytes()
    return record.started, record.calibration_score


def point_of(folder: Path, record: SessionRecord, score: Score, assessment: Assessment) -> Point:
    scored = latest_alike(record.runs)
    protocol, own = _protocol(record), paradigm_results(with_the_latest(record.runs))[0]
    accuracy = share_interval(score.accuracy, score.independent_trials)
    if shares := pooled_shares(scored):
        each = [60 * run.result.shares.given(score).bits_per_second for run in scored if run.result.shares]
        bits = (60 * shares.bits_per_second, min(each), max(each))
        undecided = share_interval(shares.unknown, score.n_trials)
    else:
        n_classes = len(protocol.outcomes if scored else protocol.classes)
        per_minute = 60 / (own.seconds_per_selection or protocol.trial_s("feedback"))
        low, high = (bits_per_selection(end / 100, n_classes) * (1 - score.undecided) for end in accuracy[1:])
        bits = (score.bits_per_trial(n_classes) * per_minute, low * per_minute, high * per_minute)
        assisted = record.assisted_score or score
        undecided = share_interval(assisted.undecided, assisted.n_trials)
    figures = (accuracy, bits, undecided, _erd(folder, record), own.measures)
    return Point(record, score, *figures, shares is not None, assessment)


def _protocol(record: SessionRecord) -> Protocol:
    """That of the runs which the session's score is from."""
    return scored[-1].settings if (scored := latest_alike(record.runs)) else record.settings


def condition(record: SessionRecord) -> str:
    """Sessions with the same words here may be compared."""
    protocol = _protocol(record)
    basis = "feedback" if record.feedback_score else "calibration"
    words = f"{protocol.title} ({protocol.condition}), {basis}"
    return f"{words}, SIMULATED" if record.simulated else words
