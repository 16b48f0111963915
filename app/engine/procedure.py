"""A session with nobody at the controls: calibrate, train, give feedback."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path

from app.engine.block import Block, Hold
from app.engine.capture import GIVE_UP_S
from app.engine.workstation import Workstation
from app.errors import AppError, explain
from app.sessions.models import Training
from classifiers.decoder import Progress
from classifiers.metrics import Score
from devices.source import host_time
from paradigms.paradigm import Phase, Protocol

Stage = Callable[[str], AbstractContextManager[Progress]]
"""Opens the progress display of a named stage."""


@dataclass(frozen=True)
class Outcome:
    folder: Path
    simulated: bool
    training: Training
    feedback: Score


class Procedure:
    def __init__(
        self,
        station: Workstation,
        protocol: Protocol,
        decoder: str | None,
        stage: Stage,
        say: Callable[[str], None],
    ) -> None:
        self._decoder = decoder or protocol.decoders[0]
        if self._decoder not in protocol.decoders:
            raise AppError(
                f"The {protocol.paradigm} paradigm has no decoder called {decoder!r}. "
                f"Choose one of: {', '.join(protocol.decoders)}."
            )
        self._station, self._protocol, self._stage, self._say = station, protocol, stage, say

    def run(self, *, presented: bool) -> Outcome:
        """Calibration is skipped if the workstation already has a model."""
        station, protocol, model = self._station, self._protocol, self._station.model
        if model is None:
            if available := station.trials_left(protocol):
                protocol = protocol.fitted_to(available)
            calibration = self._record("calibration", protocol, presented)
            if calibration.stopped_early:
                raise AppError(f"Stopped during calibration. What was recorded is in {calibration.session.folder}.")
            with self._stage("Training") as progress:
                model = station.train(station.calibration_files(), protocol, self._decoder, progress=progress)
            for remark in model.training.remarks:
                self._say(remark)
        feedback = self._record("feedback", protocol, presented)
        session = feedback.session
        if feedback.score is None:
            raise AppError(f"Feedback ended before its first trial did. The session is in {session.folder}.")
        for warning in station.acquisition.warnings() if station.acquisition else ():
            self._say(warning)
        return Outcome(session.folder, session.record.simulated, model.training, feedback.score)

    def _record(self, phase: Phase, protocol: Protocol, presented: bool) -> Block:
        block = self._station.start(phase, protocol, presented=presented)
        hold, since = None, host_time()
        with self._stage(phase.capitalize()) as progress:
            while not block.finished.wait(0.05):
                progress(block.tally.done / block.tally.planned)
                if block.hold is not hold:
                    hold, since = block.hold, host_time()
                    self._say(hold.value if hold else "Going on.")
                if hold is Hold.SILENT and not presented and host_time() - since > GIVE_UP_S:
                    raise AppError(
                        f"The device stayed silent for {GIVE_UP_S:g} s, so the session was ended. "
                        f"What was recorded is in {block.session.folder}."
                    )
        if block.error:
            raise AppError(f"{explain(block.error)} The session is in {block.session.folder}.") from block.error
        return block
