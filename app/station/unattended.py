"""A session with nobody at the controls: calibrate, train, give feedback."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path

from app.errors import AppError, explain
from app.live.assistance import Assistance
from app.live.capture import GIVE_UP_S
from app.live.series import Hold, RunSeries
from app.sessions.models import Model, Training
from app.sessions.session import SessionRecord
from app.station.workstation import Workstation, decoders_for
from classifiers.decoder import Progress
from devices.source import host_time
from paradigms.paradigm import Phase
from paradigms.protocol import Protocol
from paradigms.three_task.protocol import TaskProtocol

Stage = Callable[[str], AbstractContextManager[Progress]]
"""Opens the progress display of a named stage."""


@dataclass(frozen=True)
class Outcome:
    folder: Path
    record: SessionRecord
    training: Training  # of the model that feedback began with
    confirming: Training | None  # of its companion


class UnattendedSession:
    def __init__(
        self, station: Workstation, protocol: Protocol, decoder: str | None, stage: Stage, say: Callable[[str], None]
    ) -> None:
        self._decoder = protocol.aliases.get(decoder or "", decoder or protocol.decoders[0])
        if self._decoder not in (usable := decoders_for(protocol)):
            raise AppError(f"This protocol has no decoder called {decoder!r}. Choose one of: {', '.join(usable)}.")
        self._station, self._protocol, self._stage, self._say = station, protocol, stage, say

    def run(self, *, presented: bool, assist: Callable[[Model], Assistance | None] = lambda _: None) -> Outcome:
        """Calibration is skipped if the workstation already has a model."""
        station, protocol, model = self._station, self._protocol, self._station.model
        if protocol.warning and presented:
            self._say(protocol.warning)
        if model is None:
            if available := station.trials_left(protocol):
                protocol = protocol.fitted_to(available)
            model = self._calibrate(protocol, presented)
        if model.training.triples and isinstance(protocol, TaskProtocol):
            protocol = protocol.with_tasks(model.training.triples[0][0])
            self._say(f"The tasks that separate best: {', '.join(protocol.classes)}.")
            model = self._calibrate(protocol, presented)
        station.assist(assist(model))
        feedback = self._give_feedback(protocol, presented)
        session = feedback.session
        if not any(
            run.phase == "feedback" and (run.result.trials or run.result.details) for run in session.record.runs
        ):
            raise AppError(f"Feedback ended before its first trial did. The session is in {session.folder}.")
        for warning in station.acquisition.warnings() if station.acquisition else ():
            self._say(warning)
        return Outcome(
            session.folder, session.record, model.training, model.companion.training if model.companion else None
        )

    def _calibrate(self, protocol: Protocol, presented: bool) -> Model:
        station, series = self._station, self._record("calibration", protocol, presented)
        if series.stopped_early:
            raise AppError(f"Stopped during calibration. What was recorded is in {series.session.folder}.")
        with self._stage("Training") as progress:
            model = station.train(station.calibration_files(), protocol, self._decoder, progress=progress)
        for remark in model.training.remarks:
            self._say(remark)
        return model

    def _give_feedback(self, protocol: Protocol, presented: bool) -> RunSeries:
        """Returns the last series."""
        while True:
            now, later = self._station.next_feedback(protocol)
            series = self._record("feedback", now, presented)
            if later is None or series.stopped_early or series.source_ended:
                return series
            protocol = later
            with self._stage("Training again") as progress:
                self._station.retrain(series, progress)

    def _record(self, phase: Phase, protocol: Protocol, presented: bool) -> RunSeries:
        series = self._station.start(phase, protocol, presented=presented)
        hold, since = None, host_time()
        with self._stage(phase.capitalize()) as progress:
            while not series.finished.wait(0.05):
                progress(series.tally.done / series.tally.planned)
                if series.hold is not hold:
                    hold, since = series.hold, host_time()
                    self._say(hold.value if hold else "Going on.")
                if hold is Hold.SILENT and not presented and host_time() - since > GIVE_UP_S:
                    raise AppError(
                        f"The device stayed silent for {GIVE_UP_S:g} s, so the session was ended. "
                        f"What was recorded is in {series.session.folder}."
                    )
        if series.error:
            raise AppError(f"{explain(series.error)} The session is in {series.session.folder}.") from series.error
        return series
