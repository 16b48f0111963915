"""Name the channels, give each its type, and correct the unit."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QAbstractItemView, QComboBox, QDoubleSpinBox, QWidget

from app.live.acquisition import Acquisition
from app.settings import validated
from app.ui.shared_state import SharedState
from app.ui.widgets import Notice, Table, button, captioned, column, combo, label, panel, row
from devices.channel_types import TYPE_NAMES
from devices.electrodes import on_head_map, standard_name
from devices.montage import Montage
from devices.units import UV_PER_UNIT, unit_name

_LABEL, _NAME, _TYPE = range(3)
_HINT = (
    "Click an electrode to rename it. Only EEG is decoded; EOG and EMG serve the eye and muscle checks. "
    "The montage is remembered for this device."
)


class MontageEditor(QWidget):
    def __init__(self, shared: SharedState) -> None:
        super().__init__()
        self._shared = shared
        self._shown: Montage | None = None
        self.notice = Notice()
        self.table = Table("Device's label", "Electrode", "Type")
        self.types: list[QComboBox] = []
        self.table.setAccessibleName("Montage")
        self.table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectItems)
        self.table.setEditTriggers(QAbstractItemView.EditTrigger.AllEditTriggers)
        self.unit = combo([*UV_PER_UNIT.items(), ("raw counts", 0.0)])
        self.count_size = QDoubleSpinBox()
        self.count_size.setDecimals(6)
        self.count_size.setRange(1e-6, 1e6)
        self.count_size.setSuffix(" µV each")
        self.count_size.setAccessibleName("Microvolts per count")
        self.apply_button = button("Apply montage", self._apply)
        self._empty = panel(label("Connect a device to see its channels.", "hint"), None)
        self._editor = panel(
            label(_HINT, "hint"),
            (self.table, 1),
            row(captioned("The device sends", self.unit), self.count_size, None),
            self.notice,
            row(self.apply_button, None),
        )
        self.setLayout(column(self._empty, (self._editor, 1)))
        self.unit.currentIndexChanged.connect(lambda: self.count_size.setVisible(not self.unit.currentData()))
        for edited in (self.table.itemChanged, self.unit.activated, self.count_size.valueChanged):
            edited.connect(lambda: self.notice.say("Not applied yet."))

    def show_acquisition(self, acquisition: Acquisition | None) -> None:
        self._empty.setVisible(acquisition is None)
        self._editor.setVisible(acquisition is not None)
        if acquisition and acquisition.montage is not self._shown:
            self._shown = acquisition.montage
            self._fill(acquisition.montage)

    def _fill(self, montage: Montage) -> None:
        channels, self.types = montage.channels, []
        self.table.fill([(f"{number}   {c.label}", c.name, "") for number, c in enumerate(channels, 1)])
        for number, channel in enumerate(channels):
            self.table.cell(number, _LABEL).setFlags(Qt.ItemFlag.ItemIsEnabled)
            self.types.append(box := combo(((name, kind) for kind, name in TYPE_NAMES.items()), channel.type))
            box.setAccessibleName(f"Type of channel {number + 1}")
            box.activated.connect(lambda: self.notice.say("Not applied yet."))
            self.table.setCellWidget(number, _TYPE, box)
        named = self.unit.findText(unit_name(montage.uv_per_unit))
        self.unit.setCurrentIndex(named if named >= 0 else self.unit.count() - 1)
        self.count_size.setValue(montage.uv_per_unit if named < 0 else 1.0)
        self.count_size.setVisible(named < 0)
        unknown = sum(channel.eeg and on_head_map(channel.name) is None for channel in channels)
        remarks = []
        if montage.unit_guessed:
            remarks.append(f"The device states no unit; {unit_name(montage.uv_per_unit)} is a guess.")
        if unknown:
            remarks.append(f"EEG channels without a standard name, such as C3: {unknown}.")
        self.notice.say(" ".join(remarks), "warning")

    def _apply(self) -> None:
        assert self._shown is not None
        names = [self.table.cell(number, _NAME).text() for number in range(self.table.rowCount())]
        channels = [
            {"label": channel.label, "name": standard_name(name) or name, "type": box.currentData()}
            for channel, name, box in zip(self._shown.channels, names, self.types, strict=True)
        ]
        values = {"channels": channels, "uv_per_unit": self.unit.currentData() or self.count_size.value()}
        with self.notice.reporting():
            self._shared.station.set_montage(validated(Montage, values, "The montage cannot be applied"))
            self._shared.changed.emit()
            if not self.notice.text():
                self.notice.say("Applied, and remembered for this device.", "good")
