"""Compute a run's score and other results from its recording alone, so that they can always be computed again."""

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
    """Return the confusion matrix of (cue, decision) pairs, or None if no trial has both a cue and a decision.

    The shape is (outcomes, outcomes + 1), and the last column counts the decisions `NO_DECISION`. If one of `outcomes`
    is spelled the same as `NO_DECISION`, as a user's own label can be, those decisions count as that outcome instead.
    """
    numbers = {NO_DECISION: UNDECIDED} | {name: number for number, name in enumerate(outcomes)}
    known = [(numbers[cue], numbers[decision]) for cue, decision in pairs if cue and decision]
    if not known:
        return None
    labels, decisions = np.array(known).T
    return confusion_matrix(labels, decisions, len(outcomes)).tolist()


def read_log(path: Path) -> tuple[RunLog, list[Marker]]:
    """Read a run's XDF file without its signal. Return the paradigm's and decoder's log, and the device's markers."""
    decoder_stream = xdf.DECODER_STREAMS[0]
    wanted = (xdf.MARKER_STREAM, xdf.DEVICE_MARKER_STREAM, decoder_stream)
    streams = {xdf.field(stream["info"], "name"): stream for stream in load_streams(path, wanted.__contains__)[0]}

    def markers_in(name: str) -> list[Marker]:
        return xdf.markers_of(streams[name]) if name in streams else []

    paradigm_markers = markers_in(xdf.MARKER_STREAM)
    device_markers = markers_in(xdf.DEVICE_MARKER_STREAM)
    if (decoder := streams.get(decoder_stream)) is None:
        return RunLog(paradigm_markers), device_markers
    classes = tuple(label.removeprefix("p_") for label in xdf.channel_labels(decoder)[len(DECODER_COLUMNS) :])
    rows = zip(decoder["time_stamps"].tolist(), decoder["time_series"].tolist(), strict=True)
    outputs = [(time, _as_output(row)) for time, row in rows]
    return RunLog(paradigm_markers, outputs, classes), device_markers


def _as_output(row: Sequence[float]) -> Output:
    """Convert one sample of the recorded decoder stream: `DECODER_COLUMNS`, then each class's probability."""
    trial, _, final, decision, level, *probabilities = row
    decided = None if math.isnan(decision) else int(decision)
    return Output(int(trial), tuple(probabilities), bool(final), decided, int(level))


def trials_of(
    log: RunLog, device_markers: Sequence[Marker], protocol: Protocol, excluded: Collection[int] = ()
) -> tuple[list[TrialRecord], Shares | None]:
    """Return a run's trials and, for a self-paced decoder, its shares of correct, wrong and unknown responses.

    The `excluded` trials, counted from 1, are marked as void, which means not to be scored. So are trials that touch a
    stretch which `device_markers` mark as bad. Trials that the model was trained on are marked as seen.
    """
    seen = {time for time, label in log.markers if label == markers.SEEN}
    bad = [(time, time + seconds) for time, label in device_markers if (seconds := bad_seconds(label)) is not None]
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


def count_void(log: RunLog, device_markers: Sequence[Marker], protocol: Protocol) -> int:
    """Count a run's void trials: those that were rejected, given up (even before their cue) or marked as bad."""
    listed = sum(trial.void for trial in trials_of(log, device_markers, protocol)[0])
    rejections = sum(label == markers.REJECTED for _, label in log.markers)
    return listed + max(0, rejections - sum(trial.void for trial in protocol.trials(log)))


def _hits_by_confidence(trials: Sequence[TrialRecord]) -> dict[int, tuple[int, int]]:
    """Return the numbers of correct trials and of all trials, for each confidence level that assistance showed."""
    hits: dict[int, list[bool]] = {}
    for trial in trials:
        if trial.level:
            hits.setdefault(trial.level, []).append(trial.assisted == trial.cue)
    return {level: (sum(correct), len(correct)) for level, correct in sorted(hits.items())}


def score_run(path: Path, protocol: Protocol, excluded: Collection[int] = ()) -> RunResult:
    """Compute a run's result from its XDF file, without the `excluded` trials, which are counted from 1.

    A resting baseline has no trials, and its result holds the measurements of the resting rhythms instead.
    """
    log, device_markers = read_log(path)
    labels = [label for _, label in log.markers]
    lost = sum(lost_samples(label) for _, label in device_markers)
    if markers.EYES_OPEN in labels or markers.EYES_CLOSED in labels:
        return RunResult(lost_samples=lost, resting=measure_rest(read_recording(path)))
    every_trial, shares = trials_of(log, device_markers, protocol, excluded)
    trials = [trial for trial in every_trial if not trial.void]
    scored = [trial for trial in trials if not trial.seen]
    settings = (label.removeprefix(markers.ASSISTANCE) for label in labels if label.startswith(markers.ASSISTANCE))
    spans = [(trial.time, trial.end) for number, trial in enumerate(every_trial, 1) if number in excluded]
    details, details_problem = run_details(protocol, log, spans)
    return RunResult(
        trials=len(trials),
        void_trials=count_void(log, device_markers, protocol),
        seen_trials=len(trials) - len(scored),
        lost_samples=lost,
        late_frames=sum(label.startswith(markers.LATE) for label in labels),
        confusion=tabulate(((trial.cue, trial.decision) for trial in scored), protocol.outcomes),
        assisted_confusion=tabulate(((trial.cue, trial.assisted) for trial in scored), protocol.outcomes),
        by_level=_hits_by_confidence(scored),
        assistance=[setting for setting in dict.fromkeys(settings) if setting != "off"],
        shares=shares,
        details=details,
        details_problem=details_problem,
    )


def _result_of(session: Session, run: RunRecord, protocol: Protocol, excluded: Collection[int] = ()) -> RunResult:
    """Compute the result of a session's run. A phase that is never scored, such as practice, gets only counts."""
    result = score_run(session.folder / run.file, protocol, excluded)
    if run.phase not in SET_APART:
        return result
    return RunResult(set_apart_trials=result.trials, lost_samples=result.lost_samples, late_frames=result.late_frames)


def close_run(session: Session, run: RunRecord, status: RunStatus, protocol: Protocol | None = None) -> None:
    """Score a run that has ended, and store its result and status in the session.

    The run is scored by its stored protocol, unless `protocol` is given. If scoring fails, the run is stored as
    "failed" and `AppError` is raised.
    """
    try:
        result = _result_of(session, run, protocol or run.settings)
    except Exception as error:
        session.end_run(run, "failed", RunResult())
        raise AppError(f"{run.file} is saved, but could not be scored. {explain(error)}") from error
    session.end_run(run, status, result)


def exclude_trials(session: Session, file: str, exclusions: list[Exclusion]) -> None:
    """Score a run again without the excluded trials, and store the result. The recording is not changed."""
    run = next(run for run in session.record.runs if run.file == file)
    result = _result_of(session, run, run.settings, [exclusion.trial for exclusion in exclusions])
    session.set_exclusions(run, exclusions, result)
