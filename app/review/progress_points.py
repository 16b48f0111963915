"""What one session adds to a subject's progress."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from scipy import stats

from app.errors import USER_ERRORS
from app.review.evidence import rests_on_the_body
from app.review.feedback_summary import pooled_shares
from app.review.paradigm_output import paradigm_results
from app.review.rhythms import Rhythms
from app.review.stored import stored_runs
from app.sessions.files import parse_json, write_json
from app.sessions.session import ModelRecord, SessionRecord, latest_alike
from classifiers.metrics import Score, bits_per_selection
from classifiers.registry import kind_named
from paradigms.protocol import Protocol
from paradigms.results import Measure

Interval = tuple[float, float, float]
"""A value, and the ends of its 95 % interval."""
_CACHE = ".rhythms.json"
_CACHED_METHOD = "2"  # part of the cache's key, to be raised when the ERD's method changes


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
        return self.model is not None and rests_on_the_body(self.model)


def share_interval(share: float, count: int) -> Interval:
    """Wilson's, in percent."""
    if not count:
        return 0.0, 0.0, 100.0
    low, high = stats.binomtest(round(share * count), count).proportion_ci(method="wilson")
    return 100 * share, 100 * low, 100 * high


def _erd_strength(folder: Path, record: SessionRecord) -> Interval | None:
    """It needs the whole signal, so it is kept beside the session until a run or an exclusion changes."""
    key = hashlib.sha256((_CACHED_METHOD + record.model_dump_json(include={"runs", "montage"})).encode()).hexdigest()
    with suppress(*USER_ERRORS):
        if (cached := parse_json((folder / _CACHE).read_bytes(), _CACHE, 1)).get("key") == key:
            return cached["erd"] and tuple(cached["erd"])
    rhythms = Rhythms()
    for run in stored_runs(folder, record, []):
        rhythms.add(run)
    with suppress(*USER_ERRORS):
        write_json(folder / _CACHE, {"format_version": 1, "key": key, "erd": rhythms.strength()})
    return rhythms.strength()


def point_of(folder: Path, record: SessionRecord, score: Score) -> Point:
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
    erd = _erd_strength(folder, record) if kind_named(protocol.kind).has_rhythms else None
    return Point(record, score, accuracy, bits, undecided, erd, own.measures, shares is not None)


def _protocol(record: SessionRecord) -> Protocol:
    """That of the runs which the session's score is from."""
    return scored[-1].settings if (scored := latest_alike(record.runs)) else record.settings


def likeness(record: SessionRecord) -> str:
    """Sessions with the same words here may be compared."""
    protocol = _protocol(record)
    basis = "feedback" if record.feedback_score else "calibration"
    words = f"{protocol.title} ({protocol.likeness}), {basis}"
    return f"{words}, SIMULATED" if record.simulated else words
