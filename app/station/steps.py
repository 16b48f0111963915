"""The order of a session's steps. The window and `rolandic run` both follow it.

Each function here yields a step, and goes on once its follower has carried that step out. A follower stops
asking when a step fails or is cancelled.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from app.sessions.models import Model
from app.station.workstation import Workstation
from classifiers.decoder import DecoderSettings, Progress
from classifiers.registry import method
from paradigms.paradigm import Phase
from paradigms.protocol import Protocol

RECENTRING_TRIALS = 12


@dataclass(frozen=True)
class RecordStep:
    """Start this series on the workstation, and wait for its end."""

    phase: Phase
    protocol: Protocol
    runs_before: int = 0  # of the same phase, in other steps
    runs_after: int = 0


@dataclass(frozen=True)
class TrainStep:
    """Call `work`, which may take a while. It leaves its model in use."""

    title: str
    about: str
    work: Callable[[Progress], Model]


SessionStep = RecordStep | TrainStep


def calibration(
    station: Workstation,
    protocol: Protocol,
    decoder: str,
    settings: DecoderSettings | None = None,
    earlier: Sequence[Path] = (),
) -> Iterator[SessionStep]:
    """Record the calibration runs, then train on them and on the `earlier` files."""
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
        yield TrainStep("Re-centring", "No labels are used.", lambda _: station.recentre(model, series.files, protocol))


def feedback(station: Workstation, protocol: Protocol) -> Iterator[SessionStep]:
    """Give the feedback runs, with training between them where the paradigm asks for it.

    A loaded model is not trained again: it comes without its recordings, and one run would be a poor swap.
    """
    if not (protocol.retrains and station.trained_on):
        yield RecordStep("feedback", protocol)
        return
    for before in range(protocol.feedback_runs):
        after = protocol.feedback_runs - before - 1
        yield RecordStep("feedback", protocol.changed(feedback_runs=1), before, after)
        series = station.last_series
        if not after or series.stopped_early or series.source_ended:
            return
        assert station.model is not None
        last = station.model.training
        settings = method(last.decoder).settings.model_validate(last.settings)
        yield training(station, [*station.trained_on, *series.files], series.protocol, last.decoder, settings)
        if series.stopped_early:  # while the model was being trained
            return
