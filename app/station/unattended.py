"""Follow a session's steps with nobody at the controls, as `rolandic run` does."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path

from app.errors import AppError, explain
from app.live.assistance import Assistance
from app.live.capture import GIVE_UP_S
from app.live.series import RunSeries
from app.review.model_summary import remarks
from app.sessions.models import Model
from app.sessions.session import SessionRecord
from app.station import steps
from app.station.steps import RecordStep, SessionStep
from app.station.suitability import decoder_named, shortened_to_source
from app.station.workstation import Workstation
from classifiers.decoder import Progress
from devices.source import host_time
from paradigms.protocol import Protocol

Stage = Callable[[str], AbstractContextManager[Progress]]
"""Opens the progress display of a named stage."""


@dataclass(frozen=True)
class Outcome:
    folder: Path
    record: SessionRecord
    model: Model  # that feedback began with


class UnattendedSession:
    def __init__(
        self, station: Workstation, protocol: Protocol, decoder: str | None, stage: Stage, say: Callable[[str], None]
    ) -> None:
        self._decoder = decoder_named(protocol, decoder)
        self._station, self._protocol, self._stage, self._say = station, protocol, stage, say

    def run(self, *, presented: bool, assist: Callable[[Model], Assistance | None] = lambda _: None) -> Outcome:
        """Calibrate, unless the workstation has a model or the protocol needs none, and then give feedback."""
        station, protocol, model = self._station, self._protocol, self._station.model
        if protocol.warning and presented:
            self._say(protocol.warning)
        for caution in steps.start_cautions(station, protocol, model):
            self._say(caution)
        if model is None:
            protocol = shortened_to_source(station.acquisition, protocol)
            model = self._calibrate(protocol, presented) if protocol.calibrates else self._start(protocol, presented)
        if narrowed := steps.after_screening(protocol, model):
            self._say(f"The tasks that separate best: {', '.join(narrowed.classes)}.")
            protocol, model = narrowed, self._calibrate(narrowed, presented)
        station.assist(assist(model))
        self._follow(steps.feedback(station, protocol), presented)
        session = station.last_series.session
        results = (run.result for run in session.record.runs if run.phase == "feedback")
        if not any(result.trials or result.details for result in results):
            raise AppError(f"Feedback ended before its first trial did. The session is in {session.folder}.")
        for warning in station.acquisition.warnings() if station.acquisition else ():
            self._say(warning)
        return Outcome(session.folder, session.record, model)

    def _calibrate(self, protocol: Protocol, presented: bool) -> Model:
        station = self._station
        self._follow(steps.calibration(station, protocol, self._decoder), presented)
        if (series := station.last_series).stopped_early:
            raise AppError(f"Stopped during calibration. What was recorded is in {series.session.folder}.")
        assert station.model is not None
        for remark in remarks(station.model):
            self._say(remark)
        return station.model

    def _start(self, protocol: Protocol, presented: bool) -> Model:
        station = self._station
        self._follow(steps.preparation(station, protocol), presented)
        if station.model is None:
            raise AppError(f"Stopped during the rest. What was recorded is in {station.last_series.session.folder}.")
        for remark in remarks(station.model):
            self._say(remark)
        return station.model

    def _follow(self, to_do: Iterable[SessionStep], presented: bool) -> None:
        for step in to_do:
            if isinstance(step, RecordStep):
                self._await_end(step.start(self._station, presented=presented), presented)
            else:
                with self._stage(step.title) as progress:
                    step.work(progress)

    def _await_end(self, series: RunSeries, presented: bool) -> None:
        hold, since = None, host_time()
        with self._stage(series.phase.capitalize()) as progress:
            while not series.finished.wait(0.05):
                progress(series.tally.done / series.tally.planned)
                if series.hold is not hold:
                    hold, since = series.hold, host_time()
                    self._say(hold.value if hold else "Going on.")
                if hold and hold.is_fault and not presented and host_time() - since > GIVE_UP_S:
                    raise AppError(
                        f"The device stayed silent or flat for {GIVE_UP_S:g} s, so the session was ended. "
                        f"What was recorded is in {series.session.folder}."
                    )
        if series.error:
            raise AppError(f"{explain(series.error)} The session is in {series.session.folder}.") from series.error
