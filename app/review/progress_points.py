"""What one session adds to a subject's progress."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scipy import stats

from app.errors import USER_ERRORS
from app.review.evidence import fails_its_checks, rests_on_the_body
from app.review.feedback_summary import pooled_shares
from app.review.hemispheres import Interval, by_hemisphere
from app.review.paradigm_output import paradigm_results
from app.review.rhythms import Rhythms
from app.review.stored import stored_runs
from app.review.verdict import Checked
from app.sessions.files import parse_json, write_json
from app.sessions.models import load_model
from app.sessions.session import ModelRecord, RunRecord, SessionRecord, latest_alike
from classifiers.metrics import Score, bits_per_selection
from classifiers.registry import kind_named
from paradigms.paradigm import SET_APART
from paradigms.protocol import Protocol
from paradigms.results import Measure

FeedbackCheck = Callable[[Path, Sequence[RunRecord]], Sequence[Checked]]
"""Checks the scored feedback among a session's runs for eyes and muscle."""
_CACHE = ".rhythms.json"
_CACHED_METHOD = "4"  # part of the cache's key, to be raised when the method of the ERD or of the checks changes


@dataclass(frozen=True)
class Point:
    """One session's figures."""

    record: SessionRecord
    score: Score
    accuracy: Interval  # %
    bits_per_minute: Interval
    undecided: Interval  # %
    erd: Interval | None  # %
    measures: Sequence[Measure]  # the paradigm's own
    rate_spans_runs: bool  # the ends of `bits_per_minute` are those of its runs
    feedback_fails_checks: bool
    hands: Mapping[str, Mapping[str, Interval]]  # each as `by_hemisphere` gives it

    @property
    def model(self) -> ModelRecord | None:
        """That gave the score."""
        if scored := latest_alike(self.record.runs):
            return next((model for model in self.record.models if model.file == scored[-1].model), None)
        return self.record.own_model

    @property
    def decoder(self) -> str:
        return self.model.decoder if self.model else ""

    @property
    def may_not_be_the_brain(self) -> bool:
        return self.feedback_fails_checks or (self.model is not None and rests_on_the_body(self.model))


def share_interval(share: float, count: int) -> Interval:
    """Wilson's, in percent."""
    if not count:
        return 0.0, 0.0, 100.0
    low, high = stats.binomtest(round(share * count), count).proportion_ci(method="wilson")
    return 100 * share, 100 * low, 100 * high


def _from_the_signal(folder: Path, record: SessionRecord, check: FeedbackCheck) -> dict[str, Any]:
    """The ERD's strength, its sides for each hand, and whether the feedback fails its checks.

    All need the whole signal, so they are kept beside the session until a run or an exclusion changes.
    """
    key = hashlib.sha256(
        (
            _CACHED_METHOD + record.model_dump_json(include={"runs", "montage", "bad_channels", "corrected_channels"})
        ).encode()
    ).hexdigest()
    with suppress(*USER_ERRORS):
        if (cached := parse_json((folder / _CACHE).read_bytes(), _CACHE, 1)).get("key") == key:
            return {name: cached[name] for name in ("erd", "hands", "fails_checks")}
    rhythms = Rhythms()
    for run in stored_runs(folder, record, []) if kind_named(_protocol(record).kind).has_rhythms else ():
        if run.record.phase not in SET_APART:
            rhythms.add(run)
    found = {
        "erd": rhythms.strength(),
        "hands": {hand: own for hand in ("left", "right") if (own := by_hemisphere(rhythms.hand_powers(hand)))},
        "fails_checks": any(map(fails_its_checks, check(folder, record.runs))),
    }
    with suppress(*USER_ERRORS):
        write_json(folder / _CACHE, {"format_version": 1, "key": key, **found})
    return found


def origin_of(folder: Path, record: SessionRecord) -> object:
    """What two imports of the same files share, whatever dates they were given."""
    with suppress(*USER_ERRORS):
        if record.own_model and (table := load_model(folder / record.own_model.file).sketches.table).any():
            return table.tobytes()
    return record.started, record.calibration_score


def point_of(folder: Path, record: SessionRecord, score: Score, check: FeedbackCheck) -> Point:
    scored = latest_alike(record.runs)
    protocol, own = _protocol(record), paradigm_results(record.runs)[0]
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
    read = _from_the_signal(folder, record, check)
    figures = (accuracy, bits, undecided, read["erd"] and tuple(read["erd"]), own.measures)
    return Point(record, score, *figures, shares is not None, read["fails_checks"], read["hands"])


def _protocol(record: SessionRecord) -> Protocol:
    """That of the runs which the session's score is from."""
    return scored[-1].settings if (scored := latest_alike(record.runs)) else record.settings


def likeness(record: SessionRecord) -> str:
    """Sessions with the same words here may be compared."""
    protocol = _protocol(record)
    basis = "feedback" if record.feedback_score else "calibration"
    words = f"{protocol.title} ({protocol.likeness}), {basis}"
    return f"{words}, SIMULATED" if record.simulated else words
