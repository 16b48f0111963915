"""The main window, with its side bar of steps, the current page and the status bar."""

from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import get_args

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeySequence, QShortcut
from PyQt6.QtWidgets import QListWidget, QMainWindow, QStackedWidget, QWidget

from app.errors import explain
from app.station.workstation import Workstation
from app.ui.menus.menu_bar import MenuBar
from app.ui.page import NEEDS_DEVICE, NEEDS_SUBJECT, Page
from app.ui.shared_state import SharedState, Step
from app.ui.status_bar import StatusBar
from app.ui.widgets.controls import button, label
from app.ui.widgets.jobs import JobBar
from app.ui.widgets.layout import card, column, panel, row
from app.ui.widgets.messages import Notice, confirmed

STEPS: tuple[Step, ...] = get_args(Step)


def _dropped_files(event: QDropEvent) -> list[Path]:
    dropped = event.mimeData()
    return [Path(url.toLocalFile()) for url in dropped.urls() if url.isLocalFile()] if dropped else []


class MainWindow(QMainWindow):
    """The experimenter's window. It shows one page at a time, and refreshes that page when the state changes."""

    def __init__(self, station: Workstation) -> None:
        super().__init__()
        self.setWindowTitle("Rolandic")
        self.resize(1280, 720)
        self.shared = SharedState(station)
        self.notice = Notice()
        self._pages: dict[str, Page] = {}
        self._title = label(role="title")
        self._context = label()
        self._stack = QStackedWidget()
        self._needed: Step = "Subject"
        self.need_text = label(role="figure")
        self.need_button = button("", lambda: self.go_to(self._needed), primary=True)
        self._not_ready = panel(card("This step is not ready yet", self.need_text, row(self.need_button, None)), None)
        self._stack.addWidget(self._not_ready)
        self.steps = QListWidget()
        self.status = StatusBar(station)
        self.setStatusBar(self.status)
        self._lay_out()
        self._run_keys: dict[str, QShortcut] = {}
        self.menus = MenuBar(self, self.shared, lambda: STEPS[self.steps.currentRow()])
        self.setMenuBar(self.menus)
        self._shown_subject = station.state.subject
        self._refreshing = self._stale = False
        self.shared.announced.connect(self.notice.say)
        self.shared.free_run_wanted.connect(self._record_freely)
        self.shared.import_wanted.connect(lambda: self._take_files(None))
        self.steps.currentRowChanged.connect(self._turn_page)
        self.shared.changed.connect(self._refresh)
        self.shared.step_wanted.connect(self.go_to)
        self.shared.work_wanted.connect(self._begin)
        self.setAcceptDrops(True)
        self._seen: tuple[object, ...] = (None, None)  # the running series and the engine's failure, as last seen
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._watch_engine)
        self._timer.start(100)
        self.go_to("Subject")

    def _lay_out(self) -> None:
        brand = label("Rolandic")
        self.steps.addItems([f"{number}   {step}" for number, step in enumerate(STEPS, 1)])
        self.steps.setAccessibleName("Steps")
        self.steps.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        side = panel(brand, (self.steps, 1), self._context)
        side.setFixedWidth(168)
        for widget, name in ((side, "side"), (brand, "brand"), (self.steps, "steps"), (self._context, "context")):
            widget.setObjectName(name)
        content = column(self._title, self.notice, (self._stack, 1))
        content.setContentsMargins(10, 12, 18, 10)
        central = QWidget()
        central.setLayout(row(side, (content, 1)))
        self.setCentralWidget(central)

    def page(self, step: Step) -> Page:
        """Return the page of a step, and build the page at its first use, so that the window opens quickly.

        The class is found by name: that of "Scope" is `ScopePage` in `app.ui.scope.page`.
        """
        if step not in self._pages:
            self._pages[step] = resolve_name(f"app.ui.{step.lower()}.page:{step}Page")(self.shared)
            self._stack.addWidget(self._pages[step])
        return self._pages[step]

    def go_to(self, step: Step) -> None:
        """Show the page named `step`. If that page needs a subject or a device first, show a message that says so."""
        self.steps.setCurrentRow(STEPS.index(step))

    def _begin(self, step: Step) -> None:
        self.go_to(step)
        self.page(step).begin()

    def _record_freely(self) -> None:
        """Start a recording without cues, or go to the page where the missing subject or device is chosen."""
        station = self.shared.station
        if station.state.subject is None or station.acquisition is None:
            text, step = NEEDS_SUBJECT if station.state.subject is None else NEEDS_DEVICE
            self.go_to(step)
            self.notice.say(text)
        else:
            self.go_to("Calibrate")
            self.page("Calibrate").side_run("free")

    def _take_files(self, paths: list[Path] | None) -> None:
        self.go_to("Review")
        self.page("Review").take_files(paths)

    def _turn_page(self) -> None:
        if self.notice.property("role") != "error":
            self.notice.say()
        self._refresh()

    def _refresh(self) -> None:
        """Show the present state, and repeat until showing it changes nothing more.

        A page that is left may change the state by saving its form.
        """
        self._stale = True
        if self._refreshing:
            return
        self._refreshing = True
        try:
            while self._stale:
                self._stale = False
                self._show_state()
        finally:
            self._refreshing = False

    def _show_state(self) -> None:
        state = self.shared.state
        step = STEPS[self.steps.currentRow()]
        if state.subject != self._shown_subject:
            self._shown_subject = state.subject
            for notice in self.findChildren(Notice):
                if notice.property("role") == "error":  # the error belongs to the previous subject
                    notice.say()
        self.menus.refresh()
        page = self.page(step)
        self._title.setText(step)
        self._context.setText(f"Subject: {state.subject or 'none'}")
        self._listen_for(series.protocol.keys if (series := state.series) else ())
        need = page.needs()
        if (left := self._stack.currentWidget()) and left is not (self._not_ready if need else page):
            left.hide()  # first, since it may save its form
        if need:
            text, self._needed = need
            self.need_text.setText(text)
            self.need_button.setText(f"Go to {self._needed}")
        else:
            page.refresh()
        self._stack.setCurrentWidget(self._not_ready if need else page)

    def _listen_for(self, keys: tuple[str, ...]) -> None:
        """Send the given keys to the run, and leave all other keys to the page."""
        for key in set(keys) - self._run_keys.keys():
            self._run_keys[key] = QShortcut(QKeySequence(key), self, partial(self.shared.presenter.press, key))
        for key, shortcut in self._run_keys.items():
            shortcut.setEnabled(key in keys)

    def _watch_engine(self) -> None:
        """Notice when a series of runs has ended or the source has failed, and refresh the status bar.

        The engine has no Qt and cannot signal either event, so a timer calls this method.
        """
        engine = self.shared.state.engine
        failure = engine.failure if engine else None
        seen = (self.shared.station.series, failure)
        if failure is not self._seen[1]:
            self.notice.say(explain(failure) if failure else "", "error")
        if seen != self._seen:
            self._seen = seen
            self.shared.changed.emit()
        self.status.refresh()

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event and _dropped_files(event):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        if event and (paths := _dropped_files(event)):
            self._take_files(paths)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        if event and (series := self.shared.state.series):
            question = "A run is being recorded. Stop it and quit? What was recorded is kept."
            if series.phase == "feedback" and series.protocol.keep_learning:
                question += " What the model has learned in this run is lost. To keep that, stop the run first."
            if not confirmed(self, "Quit Rolandic", question, "Stop and quit"):
                event.ignore()
                return
        self.shut_down()

    def shut_down(self) -> None:
        """Stop the run and all jobs, and close the workstation and the subject's screen, without asking."""
        self._timer.stop()
        self.hide()  # pages save what is being typed when they are hidden
        if series := self.shared.state.series:
            series.stop()  # so that the outputs need not wait for a job
        self._refreshing = True  # a page that is shown now could start another job
        for job in self.findChildren(JobBar):
            job.abandon()
        self.shared.close()
