"""Edit the montage of the connected device."""

from PyQt6.QtWidgets import QLineEdit, QWidget

from app.live.signal.acquisition import Acquisition
from app.settings import validated
from app.ui.shared_state import SharedState
from app.ui.widgets.channel_table import ChannelTable
from app.ui.widgets.controls import SpinBox, button, combo, label
from app.ui.widgets.layout import captioned, column, panel, row
from app.ui.widgets.messages import Notice
from devices.channels.electrodes import on_head_map
from devices.channels.montage import Montage
from devices.channels.units import UV_PER_UNIT, unit_name

_HINT = "Choose a cap, or click an electrode to rename it. Only EEG is decoded; EOG and EMG serve the checks."


class MontageEditor(QWidget):
    """An editor for the channels' names and types and for the signal's unit.

    It also asks for what no device reports: the reference and ground electrodes, and the mains frequency.
    """

    def __init__(self, shared: SharedState) -> None:
        super().__init__()
        self._shared = shared
        self._shown: Montage | None = None
        self.notice = Notice()
        self.table = ChannelTable("Device's label")
        self.unit = combo([*UV_PER_UNIT.items(), ("raw counts", 0.0)])
        self.count_size = SpinBox(1e-6, 1e6, decimals=6, suffix="µV each")
        self.count_size.setAccessibleName("Microvolts per count")
        self.reference = QLineEdit()
        self.ground = QLineEdit()
        self.mains = combo([("as measured", None), ("50 Hz", 50), ("60 Hz", 60)])
        for edit, example in ((self.reference, "left ear"), (self.ground, "AFz")):
            edit.setPlaceholderText(f"e.g. {example}")
            edit.setToolTip("No device says where this electrode is. A BIDS export needs it.")
            edit.setMaxLength(80)
        self.apply_button = button("Apply montage", self._apply)
        self._empty = panel(label("Connect a device to see its channels.", "hint"), None)
        self._editor = panel(
            label(_HINT, "hint"),
            row(captioned("Cap", self.table.cap), None),
            (self.table, 1),
            row(captioned("The device sends", self.unit), self.count_size, None),
            row(captioned("Reference", self.reference), captioned("Ground", self.ground)),
            self.notice,
            row(captioned("Mains", self.mains), None, self.apply_button),
        )
        self.setLayout(column(self._empty, (self._editor, 1)))
        self.unit.currentIndexChanged.connect(lambda: self.count_size.setVisible(not self.unit.currentData()))
        self.table.cap_chosen.connect(self._apply)
        for edited in (
            self.table.edited,
            self.unit.activated,
            self.count_size.valueChanged,
            self.reference.textEdited,
            self.ground.textEdited,
            self.mains.activated,
        ):
            edited.connect(lambda: self.notice.say("Not applied yet."))

    def show_acquisition(self, acquisition: Acquisition | None) -> None:
        """Show the connected device's montage, or a hint if no device is connected."""
        self._empty.setVisible(acquisition is None)
        self._editor.setVisible(acquisition is not None)
        if acquisition and acquisition.montage is not self._shown:
            self._shown = acquisition.montage
            self._fill(acquisition)

    def _fill(self, acquisition: Acquisition) -> None:
        montage = acquisition.montage
        wired = [row for row, is_eeg in enumerate(acquisition.info.is_eeg) if is_eeg]
        self.table.show_channels(montage.channels, wired)
        named = self.unit.findText(unit_name(montage.uv_per_unit))
        self.unit.setCurrentIndex(named if named >= 0 else self.unit.count() - 1)
        self.count_size.setValue(montage.uv_per_unit if named < 0 else 1.0)
        self.count_size.setVisible(named < 0)
        self.reference.setText(montage.reference)
        self.ground.setText(montage.ground)
        self.mains.setCurrentIndex(max(0, self.mains.findData(montage.mains_hz)))
        unknown = sum(channel.eeg and on_head_map(channel.name) is None for channel in montage.channels)
        remarks = [f"{unit_name(montage.uv_per_unit)} is a guess."] if montage.unit_guessed else []
        if unknown:
            remarks.append(f"EEG channels without a standard name, such as C3: {unknown}.")
        self.notice.say(" ".join(remarks), "warning")

    def _apply(self) -> None:
        values = {
            "channels": self.table.channels(),
            "uv_per_unit": self.unit.currentData() or self.count_size.value(),
            "reference": self.reference.text().strip(),
            "ground": self.ground.text().strip(),
            "mains_hz": self.mains.currentData(),
        }
        with self.notice.reporting():
            self._shared.station.set_montage(validated(Montage, values, "The montage cannot be applied"))
            if not self.notice.text():
                self.notice.say("Applied, and remembered for this device.", "good")
