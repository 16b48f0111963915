"""The order of a session's steps. The window and `rolandic run` both follow it.

Each function here yields a step, and goes on once its follower has carried that step out. A follower stops
asking when a step fails or is cancelled.
"""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from app.errors import AppError
from app.live.series import RunSeries
from app.sessions.models import Model
from app.sessions.session import RunRecord
from app.station.suitability import checked_for, electrode_cautions, starter_for, suited_to
from app.station.workstation import Workstation
from classifiers.decoder import DecoderSettings, Progress
from classifiers.registry import method
from paradigms.paradigm import Phase
from paradigms.protocol import Protocol

RECENTRING_TRIALS = 12
FULL_BASELINE = {"eyes_open_s": 120.0, "eyes_closed_s": 60.0}  # the predictor is defined on two minutes


@dataclass(frozen=True)
class RecordStep:
    """Start this series on the workstation, and wait for its end."""

    phase: Phase
    protocol: Protocol
    earlier: Sequence[RunRecord] = ()  # the runs of the same phase in other steps, which it goes on from
    runs_after: int = 0
    goes_on: bool = False  # another series follows by itself
    with_model: bool = False  # for practice

    def start(self, station: Workstation, *, presented: bool, attended: bool = False) -> RunSeries:
        return station.start(
            self.phase,
            self.protocol,
            presented=presented,
            earlier=self.earlier,
            runs_after=self.runs_after,
            attended=attended,
            with_model=self.with_model,
        )


@dataclass(frozen=True)
class TrainStep:
    """Call `work`, which may take a while. It leaves its model in use."""

    title: str
    about: str
    work: Callable[[Progress], Model]


SessionStep = RecordStep | TrainStep


def start_cautions(station: Workstation, protocol: Protocol, model: Model | None) -> list[str]:
    """What should be said before recording starts: of the electrodes, and of the hand that will be trained."""
    with suppress(AppError):  # starting says why it does not suit
        protocol = suited_to(protocol, model) if model else protocol
    said = electrode_cautions(station.acquisition, protocol, model) if station.acquisition else []
    return [*said, *filter(None, [station.planner.caution(protocol)])]


def _baseline(station: Workstation, protocol: Protocol) -> Generator[SessionStep, None, bool]:
    """The rest that the protocol asks for, once in a session. Returns False if it was stopped.

    A source that gives the cues would not wait for it.
    """
    session, acquisition = station.session, station.acquisition
    runs = session.record.runs if session and session.record.paradigm == protocol.paradigm else []
    rested = any(run.phase == "baseline" and run.status == "complete" for run in runs)
    if rested or not protocol.duration_s("baseline") or (acquisition and acquisition.info.gives_cues):
        return True
    yield RecordStep("baseline", protocol, goes_on=True)
    return not station.last_series.stopped_early


def calibration(
    station: Workstation,
    protocol: Protocol,
    decoder: str,
    settings: DecoderSettings | None = None,
    earlier: Sequence[Path] = (),
) -> Iterator[SessionStep]:
    """Record the calibration runs, then train on them and on the `earlier` files."""
    if not (yield from _baseline(station, protocol)):
        return
    yield RecordStep("calibration", protocol)
    if not (series := station.last_series).stopped_early:
        yield training(station, [*earlier, *series.files], protocol, decoder, settings)


def training(
    station: Workstation, files: Sequence[Path], protocol: Protocol, decoder: str, settings: DecoderSettings | None
) -> TrainStep:
    """The step that trains on some recordings."""
    files = list(dict.fromkeys(files))
    about = f"Recordings: {len(files)}. The accuracy is measured on trials that the model is not shown."
    return TrainStep("Training", about, partial(station.train, files, protocol, decoder, settings))


def after_screening(protocol: Protocol, model: Model) -> Protocol | None:
    """The protocol to calibrate with next, if the model only served to choose the tasks.

    The screening's own trials must not join that calibration: they chose the tasks, and would flatter them.
    """
    if classes := model.findings.recommended_classes:
        with suppress(ValueError):  # they are classes of a file, which the paradigm has no tasks for
            return protocol.for_model(classes, protocol.window_s)
    return None


def recentring(station: Workstation, protocol: Protocol, model: Model) -> Iterator[SessionStep]:
    """In place of a calibration: a short run, on which an earlier model settles."""
    yield RecordStep("calibration", protocol.changed(calibration_runs=1, calibration_trials=RECENTRING_TRIALS))
    if not (series := station.last_series).stopped_early:
        yield TrainStep(
            "Re-centring",
            "The model follows today's signal.",
            lambda _: station.recentre(model, series.files, protocol),
        )


def use_starter(station: Workstation, protocol: Protocol) -> Model:
    """Make the built-in model the one that feedback uses."""
    station.use_model(model := starter_for(protocol, station.acquisition))
    return model


def preparation(station: Workstation, protocol: Protocol) -> Generator[SessionStep, None, bool]:
    """The rest, and without a calibration the built-in model, if they are lacking. Returns False if stopped."""
    starts = station.model is None and not protocol.calibrates
    if starts and station.acquisition:  # nobody should sit through the rest only to be refused
        checked_for(protocol, starter_for(protocol, station.acquisition), station.acquisition)
    if not (yield from _baseline(station, protocol)):
        return False
    if starts:
        about = "The built-in model is fitted to the electrodes that work."
        yield TrainStep("Preparing", about, lambda _: use_starter(station, protocol))
    return True


def feedback(station: Workstation, protocol: Protocol) -> Iterator[SessionStep]:
    """Give the feedback runs, with training or learning after each where the protocol asks for it.

    A loaded model is not trained again: it comes without its recordings, and one run would be a poor swap.
    """
    if not (yield from preparation(station, protocol)):
        return
    retrains = protocol.retrains and bool(station.trained_on)
    if not (retrains or protocol.keep_learning):
        yield RecordStep("feedback", protocol)
        return
    n_runs, one_run, earlier = protocol.feedback_runs, protocol.changed(feedback_runs=1), list[RunRecord]()
    if protocol.keep_learning and station.acquisition and station.acquisition.info.gives_cues:
        n_runs, one_run = 1, protocol  # the source would not wait between runs
    for after in reversed(range(n_runs)):
        yield RecordStep("feedback", one_run, tuple(earlier), after, goes_on=after > 0)
        series = station.last_series
        earlier += series.records
        decided = (score := series.score) is not None and score.undecided < 1  # and so not dead, nor all seen before
        if protocol.keep_learning and decided and not series.error:
            about = "The model keeps what it has learned, and the run is checked for eyes and muscle."
            yield TrainStep("Saving the model", about, partial(station.keep_learned, series))
        elif retrains and after and not (series.stopped_early or series.source_ended):
            yield _retraining(station, series)
        if series.stopped_early or series.source_ended:  # it may have been stopped during that step
            return


def _retraining(station: Workstation, series: RunSeries) -> TrainStep:
    assert station.model is not None
    last = station.model.training
    settings = method(last.decoder).settings.model_validate(last.settings)
    return training(station, [*station.trained_on, *series.files], series.protocol, last.decoder, settings)
