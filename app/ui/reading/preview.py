"""Show ten seconds of a recording with its events, so that the user can check how it was read."""

import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QScrollBar, QWidget

from app.ui.theme import ORANGE, RED
from app.ui.widgets.eeg_plot import MOST_ROWS, ROW_UV, draw_rows
from app.ui.widgets.layout import column, row
from app.ui.widgets.plots import plot
from devices.recording import Recording

_SHOWN_S = 10
_MOST_EVENTS = 60
_LABEL_ROWS = 3


class RecordingPreview(QWidget):
    """A plot of ten seconds of a recording with its events, with scroll bars for the time and the channels."""

    def __init__(self) -> None:
        super().__init__()
        self.shown_events: list[str] = []
        self._recording: Recording | None = None
        self.view = plot("Time (s)", f"{ROW_UV} µV a row")
        self.time = QScrollBar(Qt.Orientation.Horizontal)
        self.channels = QScrollBar(Qt.Orientation.Vertical)
        for bar, name, page in ((self.time, "Time in the file", _SHOWN_S), (self.channels, "Channels", MOST_ROWS)):
            bar.setAccessibleName(name)
            bar.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
            bar.setPageStep(page)
            bar.valueChanged.connect(self._draw)
        self.setLayout(row((column((self.view, 1), self.time), 1), self.channels))

    def show_recording(self, recording: Recording) -> None:
        """Draw a recording: at the first call from just before its first event, and later at the same place."""
        is_new = self._recording is None
        self._recording = recording
        self.time.setMaximum(max(0, int(recording.n_samples / recording.sfreq) - _SHOWN_S + 1))
        self.channels.setMaximum(max(0, len(recording.labels) - MOST_ROWS))
        self.channels.setVisible(self.channels.maximum() > 0)
        if is_new and recording.events:
            self.time.setValue(min(max(0, int(recording.events[0].sample / recording.sfreq) - 1), self.time.maximum()))
        self._draw()

    def _draw(self) -> None:
        if (recording := self._recording) is None:
            return
        start_s = self.time.value()
        top = self.channels.value()
        first, end = (round(seconds * recording.sfreq) for seconds in (start_s, start_s + _SHOWN_S))
        draw_rows(self.view, recording, list(range(len(recording.labels)))[top : top + MOST_ROWS], first, end)
        self.view.setXRange(start_s, start_s + _SHOWN_S, padding=0)
        events = [event for event in (*recording.events, *recording.losses) if first <= event.sample < end]
        self.shown_events = [label for _, label in events[:_MOST_EVENTS]]
        for number, event in enumerate(events[:_MOST_EVENTS]):
            colour = RED if event in recording.losses else ORANGE
            line = pg.InfiniteLine(event.sample / recording.sfreq, pen=pg.mkPen(colour, width=2))
            text = pg.TextItem(event.label[:20], colour, fill="w")
            text.setPos(event.sample / recording.sfreq, 1 - 0.3 * (number % _LABEL_ROWS))
            self.view.addItem(line)
            self.view.addItem(text)
