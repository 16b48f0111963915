"""The numbers that one session adds to a subject's progress: accuracy, information transfer rate and ERD."""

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
from app.review.scoring.sham import latest_real_or_sham
from app.review.scoring.stored_run import stored_runs
from app.review.summaries.feedback_summary import pooled_shares
from app.review.verdict.evidence import Assessment
from app.sessions.models import load_model
from app.sessions.session import ModelRecord, SessionRecord, runs_of_latest_condition
from classifiers.registry import kind_named
from classifiers.validation.metrics import Score, bits_per_selection
from paradigms.paradigm import SET_APART
from paradigms.protocol import Protocol
from paradigms.results import Measure

Assess = Callable[[Path, SessionRecord], Assessment]
"""A function that gathers the evidence on the session in a folder, with its eye and muscle checks."""


@dataclass(frozen=True)
class SessionErd:
    """A session's ERD, as it is cached beside the session. The field names are keys of the cache file."""

    strength: Interval | None  # the contralateral change of mu power, in percent
    hands: Mapping[str, Mapping[str, Interval]]  # the result of `erd_by_hemisphere` for each hand


_ERD_FILE = ".rhythms.json"
_ERD = TypeAdapter(SessionErd)


@dataclass(frozen=True)
class ProgressPoint:
    """The numbers of one session, which make one point in each plot of the progress report."""

    record: SessionRecord
    score: Score
    accuracy: Interval  # in percent
    itr_bits_per_minute: Interval  # the information transfer rate (ITR)
    undecided: Interval  # the share of trials or responses without an answer, in percent
    erd: SessionErd | None  # None if a recording could not be read
    measures: Sequence[Measure]  # the paradigm's own measures
    itr_spans_runs: bool  # the ITR's interval is the range over the session's runs, and not a confidence interval
    assessment: Assessment

    @property
    def hands(self) -> Mapping[str, Mapping[str, Interval]]:
        """Each hand's ERD by band and hemisphere, as `erd_by_hemisphere` gives it. Empty if no ERD was measured."""
        return self.erd.hands if self.erd else {}

    @property
    def model(self) -> ModelRecord | None:
        """The stored model that gave the session's score."""
        if scored := runs_of_latest_condition(self.record.runs):
            return next((model for model in self.record.models if model.file == scored[-1].model), None)
        return self.record.own_model

    @property
    def decoder(self) -> str:
        """The name of the decoder that gave the session's score, or an empty string if it is not known."""
        return self.model.decoder if self.model else ""


def share_interval(share: float, count: int) -> Interval:
    """Convert a `share` of `count` trials from 0–1 to percent, and add the ends of its 95 % Wilson score interval."""
    if not count:
        return 0.0, 0.0, 100.0
    low, high = stats.binomtest(round(share * count), count).proportion_ci(method="wilson")
    return 100 * share, 100 * low, 100 * high


def _erd(folder: Path, record: SessionRecord) -> SessionErd | None:
    """Return the ERD of the runs that go with the session's score, or None if a recording cannot be read.

    The result is empty for a paradigm that does not use the rhythms. The ERD needs the runs' whole signal, so it is
    cached.
    """
    if not kind_named(_protocol(record).kind).has_rhythms:
        return SessionErd(None, {})
    runs = [run for run in latest_real_or_sham(record.runs) if run.phase not in SET_APART and run.result.trials]
    cache = Cache(folder / _ERD_FILE, _ERD, record, runs, [run.file for run in runs])
    if cached := cache.read():
        return cached
    rhythms = ErdAnalysis()
    problems: list[str] = []
    for run in stored_runs(folder, record.model_copy(update={"runs": runs}), problems):
        rhythms.add(run)
    if problems:
        return None
    hands = {hand: sides for hand in ("left", "right") if (sides := erd_by_hemisphere(rhythms.hand_powers(hand)))}
    erd = SessionErd(rhythms.contralateral_mu_change(), hands)
    cache.write(erd)
    return erd


def import_identity(folder: Path, record: SessionRecord) -> object:
    """Return a value that is equal for two imports of the same files, whatever dates they were given.

    The value is the fingerprints of the model's trials. Without fingerprints it is the date and the score.
    """
    with suppress(*USER_ERRORS):
        if record.own_model and (table := load_model(folder / record.own_model.file).fingerprints.table).any():
            return table.tobytes()
    return record.started, record.calibration_score


def point_of(folder: Path, record: SessionRecord, score: Score, assessment: Assessment) -> ProgressPoint:
    """Compute a session's accuracy, information transfer rate (ITR), undecided share and ERD, with intervals.

    The ITR is in bits per minute, by Wolpaw's formula, and is 0 unless `score` beats chance. For a self-paced decoder
    the ITR comes from the mutual information of the responses' confusion matrix, and its interval is the range over the
    runs. For other decoders, the undecided share is that with assistance if assistance was given.
    """
    scored = runs_of_latest_condition(record.runs)
    protocol = _protocol(record)
    own, _ = paradigm_results(latest_real_or_sham(record.runs))
    accuracy = share_interval(score.accuracy, score.independent_trials)
    if shares := pooled_shares(scored):
        run_itrs = [
            60 * run.result.shares.with_rate_if_above_chance(score).bits_per_second
            for run in scored
            if run.result.shares
        ]
        itr = (60 * shares.bits_per_second, min(run_itrs), max(run_itrs))
        undecided = share_interval(shares.unknown, score.n_trials)
    else:
        n_classes = len(protocol.outcomes if scored else protocol.classes)
        per_minute = 60 / (own.seconds_per_selection or protocol.trial_s("feedback"))
        low, high = (bits_per_selection(end / 100, n_classes) * (1 - score.undecided) for end in accuracy[1:])
        itr = (score.bits_per_trial(n_classes) * per_minute, low * per_minute, high * per_minute)
        assisted = record.assisted_score or score
        undecided = share_interval(assisted.undecided, assisted.n_trials)
    return ProgressPoint(
        record=record,
        score=score,
        accuracy=accuracy,
        itr_bits_per_minute=itr,
        undecided=undecided,
        erd=_erd(folder, record),
        measures=own.measures,
        itr_spans_runs=shares is not None,
        assessment=assessment,
    )


def _protocol(record: SessionRecord) -> Protocol:
    """Return the protocol of the session's latest scored feedback run, or else the session's own protocol."""
    return scored[-1].settings if (scored := runs_of_latest_condition(record.runs)) else record.settings


def condition(record: SessionRecord) -> str:
    """Return the name of a session's experimental condition. Only sessions with the same name are compared.

    The name gives the protocol, whether the score is from feedback or calibration, and whether the data are simulated.
    """
    protocol = _protocol(record)
    basis = "feedback" if record.feedback_score else "calibration"
    words = f"{protocol.title} ({protocol.condition}), {basis}"
    return f"{words}, SIMULATED" if record.simulated else words
