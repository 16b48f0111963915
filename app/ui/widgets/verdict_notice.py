"""Show the verdict on the model in use."""

from pathlib import Path

from PyQt6.QtGui import QHideEvent
from PyQt6.QtWidgets import QWidget

from app.review.summaries.feedback_summary import SIMULATED
from app.review.verdict.evidence import judge_model
from app.review.verdict.wording import Grade, Verdict
from app.sessions.models import Model
from app.station.workstation import Workstation
from app.ui.signals import Signal
from app.ui.widgets.jobs import JobBar
from app.ui.widgets.layout import column
from app.ui.widgets.messages import TONES, Notice
from classifiers.decoder import Progress


def _session_verdict(folder: Path, progress: Progress) -> Verdict:
    from app.station.review.reviews import session_verdict  # slow to load

    return session_verdict(folder, progress)


class VerdictNotice(QWidget):
    """A notice with the verdict on the model in use, and advice on what to do next.

    Once the session stores that model and has scored feedback, the notice shows the session's own verdict, which is
    worked out in the background. If that verdict is about another model, the notice says so.
    """

    changed = Signal()

    def __init__(self, station: Workstation) -> None:
        super().__init__()
        self._station = station
        self.notice = Notice()
        self.job = JobBar()
        self.verdict: Verdict | None = None  # None without a model, and while the feedback is being checked
        self._judged: tuple[Model | None, object] = (None, None)  # the model and the evidence last judged
        self.setLayout(column(self.notice, self.job))

    def refresh(self) -> None:
        """Work the verdict out again if the model or the session has changed.

        While a run is recorded or a model is trained, nothing is worked out. Any check under way is dropped and what
        was judged is forgotten, so that the first call afterwards judges afresh. Until then the old text stays.
        """
        state = self._station.state
        if state.busy:  # the check would take time from the engine
            self._forget()
            return
        in_use = state.model_in_use
        session = state.session
        tested = session is not None and in_use is not None and bool(in_use.files and session.record.feedback_score)
        evidence: object = None
        if session and tested:
            evidence = session.record.model_dump_json()
        elif in_use:
            evidence = in_use.of_today
        if self._judged[0] is state.model and self._judged[1] == evidence:
            return
        self.job.drop()
        self._judged = (state.model, evidence)
        self._show(judge_model(in_use.model, of_today=in_use.of_today) if in_use and not tested else None)
        if session and tested:
            folder = session.folder
            self.job.start("Checking the feedback", lambda progress: _session_verdict(folder, progress), self._show)

    def hideEvent(self, event: QHideEvent | None) -> None:
        """Forget a check that did not finish or could not run, so that it is tried again at the next visit."""
        if self.verdict is None or self.verdict.grade is Grade.NOT_CHECKED:
            self._forget()

    def _forget(self) -> None:
        self.job.drop()
        self._judged = (None, object())

    def _show(self, verdict: Verdict | None) -> None:
        self.verdict = verdict
        model = self._judged[0]
        if verdict is None or model is None:
            self.notice.say()
        else:
            tasks = f": {', '.join(model.results.recommended_classes)}" if verdict.grade is Grade.SCREENED else ""
            lines = [f"{verdict.title}{tasks}. {verdict.advice}"]
            in_use = self._station.state.model_in_use
            if verdict.model and verdict.basis == "feedback":
                lines.append(f"The verdict is on this session's feedback: {verdict.score}.")
            if verdict.model and in_use and verdict.model not in in_use.files:
                lines.append(f"It is the session's verdict, and is about another model: {verdict.model}.")
            if model.training.simulated:
                lines.append(SIMULATED)
            self.notice.say("\n".join(lines), TONES[verdict.mark])
        self.changed.emit()
