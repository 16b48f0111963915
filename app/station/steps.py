"""The order of a session's steps, such as rest, calibration, training and feedback.

The generators here yield one step at a time, and go on once the caller has carried that step out. The caller is the
window or `rolandic run`. It stops asking for steps when a step fails or is cancelled.
"""

from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from app.live.series import PhasePart, RunSeries
from app.sessions.models import Model
from app.sessions.session import RunRecord, session_of
from app.station import jobs
from app.station.jobs import Job
from app.station.planning.suitability import electrode_cautions, starter_for, suited_to_model_and_signal
from app.station.planning.trainability import check_trainable
from app.station.series_setup import RecordStep, sham_for
from app.station.state import SessionState
from app.station.workstation import Workstation
from classifiers.decoder import DecoderSettings
from classifiers.registry import method
from paradigms.protocol import Protocol
from paradigms.protocol.abilities import Retraining

RECENTRING_TRIALS = 12
FULL_BASELINE = {"eyes_open_s": 120.0, "eyes_closed_s": 60.0}  # Blankertz's predictor is defined on two minutes
_PLENTY_OF_TRIALS = 1000

SessionStep = RecordStep | Job


def start_cautions(state: SessionState, protocol: Protocol, *, uses_model: bool) -> list[str]:
    """Return the cautions to show before recording: on missing or faulty electrodes, and on training the wrong hand."""
    model = None
    if uses_model:
        model = state.model
        protocol = state.as_run(protocol)
    said = electrode_cautions(state.acquisition, protocol, model) if state.acquisition else []
    if other_hand := state.plans.caution(protocol):
        said.append(other_hand)
    return said


def _recorded(station: Workstation, step: RecordStep) -> Generator[SessionStep, None, RunSeries]:
    """Yield a recording step, and return its series of runs once that has ended."""
    yield step
    assert station.state.last_series is not None
    return station.state.last_series


def _baseline(station: Workstation, protocol: Protocol) -> Generator[SessionStep, None, bool]:
    """Yield the resting baseline that the protocol asks for, once per session. Return False if it was stopped early.

    The baseline is skipped if the source gives the cues, because such a source would not wait for it.
    """
    session = station.state.session
    runs = session.record.runs if session and session.record.paradigm == protocol.paradigm else []
    rested = any(run.phase == "baseline" and run.status == "complete" for run in runs)
    if rested or not protocol.duration_s("baseline") or station.state.follows_cues:
        return True
    series = yield from _recorded(station, RecordStep("baseline", protocol, goes_on=True))
    return not series.stopped_early


def calibration(
    station: Workstation,
    protocol: Protocol,
    decoder: str,
    settings: DecoderSettings | None = None,
    earlier: Sequence[Path] = (),
    *,
    n_runs: int | None = None,
) -> Iterator[SessionStep]:
    """Yield the steps of a calibration: the resting baseline, the calibration runs, and the training.

    `n_runs` replaces the protocol's number of runs. The training uses the new runs, the recordings that are listed in
    the state, and the `earlier` recordings. If the decoder could not be trained on these, `AppError` is raised before
    anything is recorded. There is no training if the recording is stopped early.
    """
    step = RecordStep("calibration", protocol)
    if n_runs:
        step = RecordStep("calibration", protocol.changed(calibration_runs=n_runs), shortened_from=protocol)
    listed = station.state.recordings.suiting(protocol)
    # Nobody should calibrate only to have their training or their feedback refused.
    n_pooled = _count_trials([*earlier, *listed])
    follows = station.state.follows_cues
    check_trainable(step.protocol, decoder, earlier_trials=n_pooled, settings=settings, follow_source=follows)
    sham_for(protocol)
    if not (yield from _baseline(station, protocol)):
        return
    series = yield from _recorded(station, step)
    station.list_recordings([*listed, *series.files], protocol)
    if not series.stopped_early:
        yield training(station.state, protocol, decoder, settings, earlier)


def _count_trials(recordings: Sequence[Path]) -> int:
    """Return the number of trials in the recordings, from their sessions' records.

    A file from outside a session is taken to have plenty, since counting its trials would mean reading the file.
    """
    runs = [session_of(path) for path in dict.fromkeys(recordings)]
    return sum(found[1].result.trials if found else _PLENTY_OF_TRIALS for found in runs)


def training(
    state: SessionState,
    protocol: Protocol,
    decoder: str,
    settings: DecoderSettings | None,
    earlier: Sequence[Path] = (),
) -> Job:
    """Return the job that trains on the `earlier` recordings and on the recordings that are listed in the state."""
    return jobs.training(state, list(dict.fromkeys([*earlier, *state.recordings.paths])), protocol, decoder, settings)


def after_screening(protocol: Protocol, model: Model) -> Protocol | None:
    """Return the protocol with the mental tasks that a screening recommends, or None if the model recommends none.

    A screening is a calibration with many tasks, which finds the tasks that separate best. The next calibration uses
    the returned protocol. The screening's own trials must not join that calibration: they chose the tasks, so the score
    would be too high. None is also returned if the paradigm lacks the recommended tasks.
    """
    if classes := model.results.recommended_classes:
        with suppress(ValueError):  # they are classes of a file, which the paradigm has no tasks for
            return protocol.for_model(classes, protocol.window_s)
    return None


def recentring(station: Workstation, protocol: Protocol, model: Model) -> Iterator[SessionStep]:
    """Yield the steps that replace a calibration: one short run, and the re-centring of an earlier model on it.

    Re-centring adapts the model to today's signal without training it again. The run has `RECENTRING_TRIALS` trials.
    """
    short = protocol.changed(calibration_runs=1, calibration_trials=RECENTRING_TRIALS)
    listed = station.state.recordings.suiting(protocol)
    series = yield from _recorded(station, RecordStep("calibration", short, shortened_from=protocol))
    station.list_recordings([*listed, *series.files], protocol)
    if not series.stopped_early:
        yield jobs.recentring(station.state, model, series.files, protocol)


def preparation(station: Workstation, protocol: Protocol) -> Generator[SessionStep, None, bool]:
    """Yield the steps that must still come before feedback: the resting baseline, and fitting the built-in model.

    The built-in model is fitted only if no model is in use and the protocol has no calibration. Returns False if the
    baseline was stopped early.
    """
    starts = station.state.model is None and not protocol.calibrates
    # Nobody should sit through the rest only to be refused.
    if starts and station.acquisition:
        check_trainable(protocol, "starter")
        suited_to_model_and_signal(protocol, starter_for(protocol, station.acquisition), station.acquisition)
    sham_for(station.state.as_run(protocol))
    if not (yield from _baseline(station, protocol)):
        return False
    if starts:
        yield jobs.preparing_starter(station.state, protocol)
    return True


def feedback(station: Workstation, protocol: Protocol) -> Iterator[SessionStep]:
    """Yield the steps of feedback: any resting baseline or built-in model that is still needed, and then the runs.

    If the protocol asks for learning, what the model has learned is saved after each run with a decided trial.
    Otherwise, if it asks for retraining, the model is trained again between the runs. A loaded model is not trained
    again: it comes without its recordings, and a model of one run would be a poor replacement.
    """
    if not (yield from preparation(station, protocol)):
        return
    in_use = station.state.model_in_use
    retrains = protocol.provides(Retraining) and in_use is not None and bool(in_use.trained_on)
    if not (retrains or protocol.keep_learning):
        yield RecordStep("feedback", protocol)
        return
    n_series = protocol.feedback_runs
    each = protocol
    earlier: tuple[RunRecord, ...] = ()
    if station.state.follows_cues and protocol.keep_learning:
        n_series = 1  # the source would not wait between runs
    elif station.state.follows_cues:
        each = protocol.changed(feedback_runs=1)  # or the source's trials of all runs would form the first
    for after in reversed(range(n_series)):
        asked = None if each is protocol else station.state.as_run(protocol)
        step = RecordStep("feedback", each, PhasePart(earlier, 1, after), goes_on=after > 0, shortened_from=asked)
        series = yield from _recorded(station, step)
        earlier = tuple(series.phase_records)
        decided = (score := series.score) is not None and score.undecided < 1  # not so if dead, or all seen before
        if protocol.keep_learning and decided and not series.error:
            yield jobs.learning(station.state, series)
        elif retrains and after and not (series.stopped_early or series.source_ended):
            yield _retraining(station.state, series)
        if series.stopped_early or series.source_ended:  # the series may have been stopped during that job
            return


def _retraining(state: SessionState, series: RunSeries) -> Job:
    """Return the job that trains the model in use again, with the same settings, on its recordings and the new run."""
    assert state.model_in_use is not None
    last = state.model_in_use.model.training
    settings = method(last.decoder).settings.model_validate(last.settings)
    return jobs.training(
        state, [*state.model_in_use.trained_on, *series.files], series.protocol, last.decoder, settings
    )
