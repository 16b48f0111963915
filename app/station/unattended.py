"""Carry out a session's steps with nobody at the controls, for `rolandic run`."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path

from app.errors import AppError, CancelledError, explain
from app.live.series import Hold, RunSeries
from app.live.signal.capture import GIVE_UP_S
from app.review.summaries.model_summary import remarks
from app.sessions.models import Model
from app.sessions.plans import AssistanceChoice
from app.sessions.session import SessionRecord
from app.station import jobs, steps
from app.station.jobs import Job, Result
from app.station.planning.suitability import shortened_to_source
from app.station.series_setup import RecordStep
from app.station.steps import SessionStep
from app.station.workstation import Workstation
from classifiers.decoder import DecoderSettings, Progress
from devices.source import host_time
from paradigms.protocol import Protocol

ShowProgress = Callable[[str], AbstractContextManager[Progress]]
"""A function that opens a progress display with the given title."""
Wait = Callable[[threading.Event], bool]
"""A function that waits a moment for an event while a presenter draws, and returns whether the event is set."""


@dataclass(frozen=True)
class SessionOutcome:
    """What a finished unattended session leaves: its folder, its record and its model."""

    folder: Path
    record: SessionRecord
    model: Model  # the model that feedback began with, before any learning


class UnattendedSession:
    """A whole session of the workstation's chosen protocol, which runs without an experimenter."""

    def __init__(
        self,
        station: Workstation,
        decoder: tuple[str, DecoderSettings | None],
        show_progress: ShowProgress,
        say: Callable[[str], None],
        wait: Wait | None = None,
    ) -> None:
        """Prepare a session that trains `decoder`, given as a name and settings, and passes its messages to `say`.

        `wait` waits a moment for an event while the subject's screen is drawn. Without `wait`, the session is headless:
        it has no screen.
        """
        self._station = station
        self._decoder = decoder
        self._show_progress = show_progress
        self._say = say
        self._presented = wait is not None
        self._wait: Wait = wait or (lambda event: event.wait(0.05))

    def run(self, assistance: AssistanceChoice) -> SessionOutcome:
        """Calibrate, unless there is a model already or the protocol needs no calibration, and then give feedback.

        If the model comes from a screening of several tasks, the best tasks are calibrated before the feedback.
        """
        station = self._station
        protocol = station.state.protocol
        model = station.state.model
        for caution in (protocol.warning, *steps.start_cautions(station.state, protocol, uses_model=True)):
            if caution:
                self._say(caution)
        if model is None:
            protocol = shortened_to_source(station.acquisition, protocol)
            model = self._calibrate(protocol) if protocol.calibrates else self._use_starter(protocol)
        if narrowed := steps.after_screening(protocol, model):
            self._say(f"The tasks that separate best: {', '.join(narrowed.classes)}.")
            if station.state.plans.locked:
                station.override_study(["The study's screening was followed by a calibration of the best tasks."])
            station.list_recordings((), narrowed)
            protocol = narrowed
            model = self._calibrate(narrowed)
        self._assist(assistance, model, protocol)
        self._follow(steps.feedback(station, protocol))
        session = self._last_series.session
        results = (run.result for run in session.record.runs if run.phase == "feedback")
        if not any(result.trials or result.details for result in results):
            raise AppError(f"Feedback ended before its first trial did. The session is in {session.folder}.")
        if station.acquisition:
            for warning in station.acquisition.warnings():
                self._say(warning)
        return SessionOutcome(session.folder, session.record, model)

    @property
    def _last_series(self) -> RunSeries:
        assert self._station.state.last_series is not None
        return self._station.state.last_series

    def _calibrate(self, protocol: Protocol) -> Model:
        self._follow(steps.calibration(self._station, protocol, *self._decoder))
        if (series := self._last_series).stopped_early:
            raise AppError(f"Stopped during calibration. What was recorded is in {series.session.folder}.")
        return self._new_model()

    def _use_starter(self, protocol: Protocol) -> Model:
        """Record any resting baseline, put the built-in model to use, and return that model."""
        self._follow(steps.preparation(self._station, protocol))
        if self._station.state.model is None:
            raise AppError(f"Stopped during the rest. What was recorded is in {self._last_series.session.folder}.")
        return self._new_model()

    def _new_model(self) -> Model:
        model = self._station.state.model
        assert model is not None
        for remark in remarks(model):
            self._say(remark)
        return model

    def _assist(self, choice: AssistanceChoice, model: Model, protocol: Protocol) -> None:
        """Switch the chosen assistance on, or say why this feedback cannot be assisted."""
        station = self._station
        if choice.mode != "off" and not station.state.can_assist(protocol):
            untrained = "it is fitted to the subject's own trials, and this model has none yet"
            self._say(f"Assistance is off, because {'the feedback is sham' if model.can_be_assisted else untrained}.")
            choice = AssistanceChoice()
        station.choose_assistance(choice, keep=False)
        if choice.mode == "target":
            station.do(jobs.searching_trade_off(station.state))
        if offer := station.state.assistance_offer:
            self._say(offer.said)

    def _follow(self, to_do: Iterable[SessionStep]) -> None:
        """Carry out each step in turn: record a series of runs, or do a job."""
        for step in to_do:
            if isinstance(step, RecordStep):
                self._await_end(self._station.start(step, presented=self._presented))
            else:
                with self._show_progress(step.title) as progress:
                    self._station.do(self._on_another_thread(step) if self._presented else step, progress)

    def _on_another_thread(self, job: Job) -> Job:
        """Return the job with its work moved to another thread, so that this thread can draw the subject's screen."""

        def work(progress: Progress) -> Result:
            over = threading.Event()

            def report(done: float) -> None:
                if over.is_set():
                    raise CancelledError
                progress(done)

            with ThreadPoolExecutor(1, "job") as pool:
                future = pool.submit(job.work, report)
                future.add_done_callback(lambda _: over.set())
                try:
                    while not self._wait(over):
                        pass
                finally:
                    over.set()
            return future.result()

        return replace(job, work=work)

    def _await_end(self, series: RunSeries) -> None:
        """Wait until a series has ended, and report its progress, pauses and output problems meanwhile.

        Raises `AppError` if the series fails, or if a headless session's signal stays faulty for `GIVE_UP_S` seconds.
        """
        hold = None
        since = host_time()
        problems: set[str] = set()
        outputs = self._station.state.outputs
        with self._show_progress(series.phase.capitalize()) as progress:
            while True:
                has_ended = self._wait(series.finished)
                for problem in sorted(set(outputs.problems if outputs else ()) - problems):
                    problems.add(problem)
                    self._say(problem)
                if has_ended:
                    break
                progress(series.tally.done / series.tally.planned)
                if series.hold is not hold:
                    hold = series.hold
                    since = host_time()
                    self._say(hold.value if hold else "Going on.")
                if hold and hold.is_fault and not self._presented and host_time() - since > GIVE_UP_S:
                    fault = "stayed silent or flat" if hold is not Hold.CLOCK else "kept a wrong time"
                    raise AppError(
                        f"The device {fault} for {GIVE_UP_S:g} s, so the session was ended. "
                        f"What was recorded is in {series.session.folder}."
                    )
        if series.error:
            raise AppError(f"{explain(series.error)} The session is in {series.session.folder}.") from series.error
