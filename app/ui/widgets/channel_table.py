"""A table in which each channel is named and given its type, by hand or from a cap."""

from collections.abc import Sequence

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QAbstractItemView, QComboBox

from app.ui.signals import Signal
from app.ui.widgets.controls import TextTableWidget, combo, refill
from devices.channel_types import TYPE_NAMES, channel_type
from devices.channels.caps import caps, caps_for
from devices.channels.electrodes import standard_name
from devices.channels.montage import Channel

_LABEL, _NAME, _TYPE = range(3)


class ChannelTable(TextTableWidget):
    """An editable table with a row for each channel: its label, its electrode's name and its type.

    `cap` is a drop-down list of standard caps, which names all electrodes at once. The table's owner must place that
    list in a layout.
    """

    edited = Signal()
    cap_chosen = Signal()

    def __init__(self, first_header: str) -> None:
        super().__init__(first_header, "Electrode", "Type")
        self.types: list[QComboBox] = []
        self.cap = combo(())
        self.cap.setMinimumWidth(190)
        self._labels: list[str] = []
        self._wired: list[int] = []  # the rows that a cap's electrodes go to
        self.setAccessibleName("Channels")
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectItems)
        self.setEditTriggers(QAbstractItemView.EditTrigger.AllEditTriggers)
        self.itemChanged.connect(lambda: self.edited.emit())
        self.cap.activated.connect(self._put_on_cap)

    def show_channels(self, channels: Sequence[Channel], wired: Sequence[int]) -> None:
        """Fill the table with channels, and offer the caps that fit them.

        `wired` holds the indices of the channels that are electrode inputs of the amplifier.
        """
        self._labels = [channel.label for channel in channels]
        self._wired = list(wired)
        self.types = []
        self.blockSignals(True)
        self.fill([(f"{number}   {c.label}", c.name, "") for number, c in enumerate(channels, 1)])
        for number, channel in enumerate(channels):
            self.cell(number, _LABEL).setFlags(Qt.ItemFlag.ItemIsEnabled)
            self.types.append(box := combo(((name, kind) for kind, name in TYPE_NAMES.items()), channel.type))
            box.setAccessibleName(f"Type of channel {number + 1}")
            box.currentIndexChanged.connect(lambda: self.edited.emit())
            self.setCellWidget(number, _TYPE, box)
        self.blockSignals(False)
        names = [channels[row].name for row in wired]
        worn = next((cap for cap in caps_for(len(wired)) if names[: len(caps()[cap])] == caps()[cap]), "")
        refill(self.cap, [("Named by hand", ""), *((cap, cap) for cap in caps_for(len(wired)))], worn)

    def channels(self) -> list[dict[str, str]]:
        """Return the label, name and type of each channel as the table shows them now, not yet validated.

        A name that is recognised as an electrode is returned in its standard form.
        """
        names = (self.cell(number, _NAME).text().strip() for number in range(self.rowCount()))
        return [
            {"label": label, "name": standard_name(name) or name, "type": box.currentData()}
            for label, name, box in zip(self._labels, names, self.types, strict=True)
        ]

    def _put_on_cap(self) -> None:
        """Name the electrode inputs after the chosen cap. EEG inputs that the cap leaves free get the type "other"."""
        if not (sites := caps().get(self.cap.currentData())):
            return
        for row, channel in enumerate(self.channels()):
            if row in self._wired[: len(sites)]:
                name = sites[self._wired.index(row)]
                kind = channel_type(name)
            else:
                name = f"Ch{row + 1}" if channel["name"] in sites else channel["name"]
                kind = "other" if row in self._wired and channel["type"] == "eeg" else self.types[row].currentData()
            self.cell(row, _NAME).setText(name)
            self.types[row].setCurrentText(TYPE_NAMES[kind])
        self.cap_chosen.emit()
