"""What the check of a set-up found."""

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QGuiApplication
from PyQt6.QtWidgets import QDialog, QGridLayout, QWidget

from app.station.checks.setup_check import SetupReport
from app.ui.widgets.controls import Notice, button, label, padded, panel, row, scrolling


class SetupDialog(QDialog):
    def __init__(self, parent: QWidget, report: SetupReport) -> None:
        super().__init__(parent)
        self.setWindowTitle("This set-up")
        self.resize(820, 560)
        self._report, self.headline, grid = report, Notice(), QGridLayout()
        self.headline.say(report.headline, "warning" if report.to_check else "good")
        for number, finding in enumerate(report.findings):
            sign, role = ("▲ ", "mark-caution") if finding.mark == "check" else ("", "mark-plain")
            grid.addWidget(label(sign + finding.topic, role, wrap=False), number, 0, Qt.AlignmentFlag.AlignTop)
            grid.addWidget(label(finding.text), number, 1)
        grid.setColumnStretch(1, 1)
        self.copy_button = button("Copy for a bug report", self._copy)
        buttons = row(self.copy_button, None, button("Close", self.accept, primary=True))
        self.setLayout(padded(self.headline, (scrolling(panel(grid, None)), 1), buttons))

    def _copy(self) -> None:
        if clipboard := QGuiApplication.clipboard():
            clipboard.setText(self._report.text)
            self.copy_button.setText("Copied")
