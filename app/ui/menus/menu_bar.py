"""The menu bar and the About dialog. Larger dialogs load at their first use, so that the window opens quickly."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import get_args

from PyQt6.QtCore import Qt, QUrl
from PyQt6.QtGui import QAction, QDesktopServices, QKeySequence
from PyQt6.QtWidgets import QDialog, QMainWindow, QMenuBar, QWidget

from app.errors import log_file
from app.sessions.files import software_versions
from app.sessions.home import Home
from app.ui.present.presenter import MARK_KEY
from app.ui.shared_state import SharedState, Step
from app.ui.widgets.controls import button, label
from app.ui.widgets.layout import padded, row

_MANUAL_PAGES = {
    "Subject": "experimenter.md#subjects-and-studies",
    "Device": "amplifiers.md",
    "Scope": "experimenter.md#device-and-scope",
    "Calibrate": "experimenter.md#calibrate",
    "Feedback": "experimenter.md#feedback",
    "Review": "clinician.md",
}


class AboutDialog(QDialog):
    """A dialog with the program's version and licence, its libraries' versions, and where sessions and log are kept."""

    def __init__(self, parent: QWidget, home: Home) -> None:
        super().__init__(parent)
        self.setWindowTitle("About Rolandic")
        self.resize(520, 300)
        versions = software_versions()
        title = label(f"Rolandic {versions.pop('rolandic')}", "title")
        paragraphs = (
            "A workstation for EEG brain-computer interfaces. It is research software and not a medical device.",
            "It is free software under the GNU General Public License, version 3, and comes with no warranty. "
            "The translations of the subject's screen are model-made.",
            f"Sessions: {home.path}\nLog: {log_file() or 'none'}",
            ", ".join(f"{name} {version}" for name, version in versions.items()),
        )
        self.text = label("\n\n".join(paragraphs))
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setLayout(padded(title, self.text, None, row(None, button("Close", self.accept, primary=True))))


class MenuBar(QMenuBar):
    """The main window's menus and their keyboard shortcuts."""

    def __init__(self, window: QMainWindow, shared: SharedState, step: Callable[[], Step]) -> None:
        """Build the menus. `step` returns the name of the page that is showing, at which the manual opens."""
        super().__init__(window)
        self._window = window
        self._shared = shared
        self._step = step
        self.named: dict[str, QAction] = {}  # every entry by its text, without the "&"
        self.dialog: QDialog
        press = shared.presenter.press
        station = shared.station
        file_actions = self._add(
            "&File",
            ("&New subject", "Ctrl+N", partial(shared.work_wanted.emit, "Subject")),
            ("&Record without cues", "Ctrl+R", shared.free_run_wanted.emit),
            ("&End the session", "Ctrl+E", self._end_session),
            ("&Import recordings…", "Ctrl+I", shared.import_wanted.emit),
            ("&Open the sessions' folder", "", lambda: _open_on_desktop(station.home.path)),
            ("&Quit", "Ctrl+Q", window.close),
        )
        self._when_idle = file_actions[:3]  # these would disturb a run or a training
        steps = enumerate(get_args(Step), 1)
        self._add("&Go", *((f"&{n} {name}", f"Ctrl+{n}", partial(shared.step_wanted.emit, name)) for n, name in steps))
        self._when_running = self._add(
            "&Run",
            ("&Begin, pause or go on", "Space", partial(press, "space")),
            ("&Stop", "Esc", partial(press, "escape")),
            ("&Mark this moment", "F2", partial(press, MARK_KEY)),
            ("Timed &note", "F3", shared.note_wanted.emit),
        )
        self._add("&Subject's screen", ("&Texts…", "", self._edit_texts), ("&Sound test", "", self._test_sound))
        self._add(
            "&Help",
            ("&Manual", "F1", self._open_manual),
            ("Show the &log file", "", self._show_log),
            ("&About Rolandic", "", self._about),
        )
        self.refresh()

    def _add(self, title: str, *entries: tuple[str, str, Callable[[], object]]) -> list[QAction]:
        """Add a menu of (text, shortcut, function) entries, and return the entries' actions."""
        menu = self.addMenu(title)
        actions = []
        assert menu is not None
        for text, keys, work in entries:
            actions.append(action := QAction(text, self))
            action.setShortcut(QKeySequence(keys))
            action.setAutoRepeat(False)
            action.triggered.connect(lambda _, work=work: work())
            menu.addAction(action)
            self.named[text.replace("&", "")] = action
        return actions

    def refresh(self) -> None:
        """Enable the entries that can be used in the present state, and disable the others."""
        for action in self._when_idle:
            action.setEnabled(not self._shared.state.busy)
        for action in self._when_running:
            action.setEnabled(self._shared.station.series is not None)
        if self._shared.presenter.screen:  # between runs, Stop closes the subject's screen
            self.named["Stop"].setEnabled(True)

    def _end_session(self) -> None:
        station = self._shared.station
        session = station.state.session
        said = f"The session has ended. It is in {session.folder}" if session else "No session is open."
        station.end_session()
        self._shared.announced.emit(said)

    def _edit_texts(self) -> None:
        from app.ui.menus.texts_dialog import TextsDialog

        station = self._shared.station
        self.dialog = TextsDialog(self._window, station.home.path, station.state.plans.facts.language)
        self.dialog.open()

    def _test_sound(self) -> None:
        from app.ui.operator.screen_setup import sound_test

        sound_test(self._shared, lambda text, _: self._shared.announced.emit(text))

    def _open_manual(self) -> None:
        from app.ui.menus.manual import ManualDialog

        self.dialog = manual = self._window.findChild(ManualDialog) or ManualDialog(self._window)
        manual.show()
        manual.activateWindow()
        manual.follow(QUrl(_MANUAL_PAGES[self._step()]))

    def _show_log(self) -> None:
        if (path := log_file()) and path.exists():
            _open_on_desktop(path)
        self._shared.announced.emit(f"The log is {path}" if path and path.exists() else "Nothing has been logged.")

    def _about(self) -> None:
        self.dialog = AboutDialog(self._window, self._shared.station.home)
        self.dialog.open()


def _open_on_desktop(path: Path) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))
