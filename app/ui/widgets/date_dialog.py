"""When a recording was made."""

from datetime import datetime

from PyQt6.QtCore import QDateTime
from PyQt6.QtWidgets import QDateTimeEdit, QDialog, QWidget

from app.ui.widgets.controls import button, captioned, ignore_wheel, label, padded, row


class DateEdit(QDateTimeEdit):
    wheelEvent = ignore_wheel

    def __init__(self) -> None:
        super().__init__()
        self.setDisplayFormat("yyyy-MM-dd HH:mm")
        self.setCalendarPopup(True)
        self.setMaximumDateTime(QDateTime.currentDateTime().addDays(1))
        self.show_date(datetime.now())

    def show_date(self, when: datetime) -> None:
        self.setDateTime(when.replace(tzinfo=None, second=0, microsecond=0))

    def value(self) -> datetime:
        return self.dateTime().toPyDateTime().astimezone()


class DateDialog(QDialog):
    def __init__(self, parent: QWidget, when: datetime) -> None:
        super().__init__(parent)
        self.setWindowTitle("Correct the date")
        self.date = DateEdit()
        self.date.show_date(when)
        self.save_button = button("Save", self.accept, primary=True)
        self.save_button.setDefault(True)
        self.setLayout(
            padded(
                label("Progress orders the sessions by it. The report says that it was corrected."),
                row(captioned("Recorded on", self.date), None),
                row(None, button("Cancel", self.reject), self.save_button),
            )
        )
