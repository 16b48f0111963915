"""A run's result, computed from its recording alone, so that it can always be computed again."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from app.errors import AppError, explain
from app.review.scoring.paradigm_results import run_details
from app.review.scoring.resting import measure_rest
from app.sessions.recording.recorder import DECODER_COLUMNS
from app.sessions.run_result import Confusion, RunResult
from app.sessions.session import Exclusion, RunRecord, RunStatus, Session
from classifiers.paced.scoring import RecordedBlock, Shares, score_recorded_blocks
from classifiers.registry import kind_named
from classifiers.validation.metrics import UNDECIDED, confusion_matrix
from devices.readers import read_recording
from devices.readers.formats import xdf
from devices.readers.formats.xdf_chunks import load_streams
from devices.source import Marker, bad_seconds, lost_samples
from paradigms import markers
from paradigms.paradigm import SET_APART, Output
from paradigms.protocol import Protocol
from paradigms.record import NO_DECISION, RunLog, TrialRecord


def tabulate(pairs: Iterable[tuple[str | None, str | None]], outcomes: Sequence[str]) -> Confusion | None:
    """From each trial's cue and decision. A trial that lacks either is not counted.

    An outcome may be a person's label that is spelled like `NO_DECISION`. Then the word means that outcome.
    """
    numbers = {NO_DECISION: UNDECIDED} | {name: number for number, name in enumerate(outcomes)}
    known = [(numbers[cue], numbers[decision]) for cue, decision in pairs if cue and decision]
    if not known:
        return None
    labels, decisions = np.array(known).T
    return confusion_matrix(labels, decisions, len(outcomes)).tolist()


def read_log(path: Path) -> tuple[RunLog, list[Marker]]:
    """What the paradigm and its decoders wrote, and the device's markers. The signal is not read."""
    wanted = (xdf.MARKER_STREAM, xdf.DEVICE_MARKER_STREAM, xdf.DECODER_STREAMS[0])
    streams = {xdf.field(s["info"], "name"): s for s in load_streams(path, wanted.__contains__)[0]}
    own, heard = (xdf.markers_of(streams[name]) if name in streams else [] for name in wanted[:2])
    if (decoder := streams.get(wanted[2])) is None:
        return RunLog(own), heard
    classes = tuple(label.removeprefix("p_") for label in xdf.channel_labels(decoder)[len(DECODER_COLUMNS) :])
    outputs = [
        (
            time,
            Output(int(trial), tuple(shares), bool(final), None if math.isnan(decision) else int(decision), int(level)),
        )
        for time, (trial, _, final, decision, level, *shares) in zip(
            decoder["time_stamps"].tolist(), decoder["time_series"].tolist(), strict=True
        )
    ]
    return RunLog(own, outputs, classes), heard


def trials_of(
    log: RunLog, heard: Sequence[Marker], protocol: Protocol, excluded: Collection[int] = ()
) -> tuple[list[TrialRecord], Shares | None]:
    """A run's trials, with the shares of its responses if a trial has many.

    `excluded` trials, counted from 1, become void. So do those that touch a stretch which the source marks as bad.
    """
    seen = {time for time, label in log.markers if label == markers.SEEN}
    bad = [(time, time + seconds) for time, label in heard if (seconds := bad_seconds(label)) is not None]
    trials = []
    for number, trial in enumerate(protocol.trials(log), 1):
        is_bad = any(start < trial.end and trial.time < end for start, end in bad)
        trials.append(replace(trial, void=trial.void or is_bad or number in excluded, seen=trial.time in seen))
    if not log.outputs or not kind_named(protocol.kind).is_self_paced:
        return trials, None
    log = log.in_order(protocol.classes)
    cued = {place: trial for place, trial in enumerate(trials) if trial.cue in log.classes}
    blocks = [RecordedBlock(t.time, t.end, log.classes.index(str(t.cue)), t.void or t.seen) for t in cued.values()]
    responses = [(time, output.decision) for time, output in log.outputs if output.decision is not None]
    decisions, shares = score_recorded_blocks(responses, blocks, len(log.classes))
    for place, decision in zip(cued, decisions, strict=True):
        trials[place] = replace(trials[place], decision=None if decision is None else log.name(decision))
    return trials, shares


def count_void(log: RunLog, heard: Sequence[Marker], protocol: Protocol) -> int:
    """A run's void trials: those in its list of trials, and those that were given up before their cue."""
    listed = sum(trial.void for trial in trials_of(log, heard, protocol)[0])
    rejections = sum(label == markers.REJECTED for _, label in log.markers)
    return listed + max(0, rejections - sum(trial.void for trial in protocol.trials(log)))


def _by_level(trials: Sequence[TrialRecord]) -> dict[int, tuple[int, int]]:
    hits: dict[int, list[bool]] = {}
    for trial in trials:
        if trial.level:
            hits.setdefault(trial.level, []).append(trial.assisted == trial.cue)
    return {level: (sum(own), len(own)) for level, own in sorted(hits.items())}


def summarise(path: Path, protocol: Protocol, excluded: Collection[int] = ()) -> RunResult:
    """A run's result, from its file. `excluded` trials, counted from 1, are treated as void."""
    log, heard = read_log(path)
    labels = [label for _, label in log.markers]
    lost = sum(lost_samples(label) for _, label in heard)
    if markers.EYES_OPEN in labels or markers.EYES_CLOSED in labels:
        return RunResult(lost_samples=lost, resting=measure_rest(read_recording(path)))
    every_trial, shares = trials_of(log, heard, protocol, excluded)
    trials = [trial for trial in every_trial if not trial.void]
    scored = [trial for trial in trials if not trial.seen]
    settings = (label.removeprefix(markers.ASSISTANCE) for label in labels if label.startswith(markers.ASSISTANCE))
    spans = [(trial.time, trial.end) for number, trial in enumerate(every_trial, 1) if number in excluded]
    details, details_problem = run_details(protocol, log, spans)
    return RunResult(
        trials=len(trials),
        void_trials=count_void(log, heard, protocol),
        seen_trials=len(trials) - len(scored),
        lost_samples=lost,
        late_frames=sum(label.startswith(markers.LATE) for label in labels),
        confusion=tabulate(((trial.cue, trial.decision) for trial in scored), protocol.outcomes),
        assisted_confusion=tabulate(((trial.cue, trial.assisted) for trial in scored), protocol.outcomes),
        by_level=_by_level(scored),
        assistance=[setting for setting in dict.fromkeys(settings) if setting != "off"],
        shares=shares,
        details=details,
        details_problem=details_problem,
    )


def _result_of(session: Session, run: RunRecord, protocol: Protocol, excluded: Collection[int] = ()) -> RunResult:
    result = summarise(session.folder / run.file, protocol, excluded)
    if run.phase not in SET_APART:
        return result
    return RunResult(set_apart_trials=result.trials, lost_samples=result.lost_samples, late_frames=result.late_frames)


def close_run(session: Session, run: RunRecord, status: RunStatus, protocol: Protocol | None = None) -> None:
    """Score a run that has ended, by its stored protocol unless one is given, and store its result and status.

    If it cannot be scored, it is over all the same.
    """
    try:
        result = _result_of(session, run, protocol or run.settings)
    except Exception as error:
        session.end_run(run, "failed", RunResult())
        raise AppError(f"{run.file} is saved, but could not be scored. {explain(error)}") from error
    session.end_run(run, status, result)


def exclude_trials(session: Session, file: str, exclusions: list[Exclusion]) -> None:
    """Score a run again without these trials. Its recording is not touched."""
    run = next(run for run in session.record.runs if run.file == file)
    result = _result_of(session, run, run.settings, [exclusion.trial for exclusion in exclusions])
    session.set_exclusions(run, exclusions, result)
