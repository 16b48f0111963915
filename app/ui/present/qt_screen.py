"""The subject's window on the GUI thread: for the virtual clock, and for want of a process of its own."""

from PyQt6.QtGui import QCloseEvent

from app.live.series import RunSeries
from app.ui.present.subject_window import SubjectWindow, frame_grid
from paradigms.scene import Scene


class QtScreen(SubjectWindow):
    problem = ""

    def attend(self, series: RunSeries | None, meanwhile: Scene) -> None:
        self.show_scene(meanwhile)
        if series:
            series.display.grid = frame_grid(self.screen())

    def poll(self, series: RunSeries) -> None:
        if (due := series.display.due(series.clock.now())) and self.exposed:
            self.draw_now(due[-1].scene)
            series.display.shown(due[-1].number, series.clock.now())

    def shut(self) -> None:
        self.hide()
        self.deleteLater()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        """Qt also closes it when the program quits, which must not be refused."""
        self._pressed("escape")
