"""The decoder's newest output, as a bar for each class."""

from collections.abc import Sequence

from PyQt6.QtWidgets import QProgressBar, QWidget

from app.ui.widgets.controls import clear, label, row
from paradigms.paradigm import Output


class OutputBars(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.bars: list[QProgressBar] = []
        self._row = row()
        self.setLayout(self._row)

    def set_classes(self, classes: Sequence[str]) -> None:
        """None means that no decoder runs."""
        clear(self._row)
        self._row.addWidget(label("Decoder" if classes else "No decoder runs.", "hint", wrap=False))
        self.bars = [QProgressBar() for _ in classes]
        for bar, name in zip(self.bars, classes, strict=True):
            bar.setFormat(f"{name} %p %")
            bar.setAccessibleName(f"Probability of {name}")
            self._row.addWidget(bar, 1)

    def show_output(self, output: Output | None) -> None:
        for place, bar in enumerate(self.bars):
            bar.setValue(round(100 * (output.probabilities[place] if output else 1 / len(self.bars))))
