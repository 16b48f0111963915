"""The form that overrides the reader's guesses about a file."""

from dataclasses import replace

from PyQt6.QtWidgets import QWidget

from app.ui.signals import Signal
from app.ui.widgets.channel_table import ChannelTable
from app.ui.widgets.controls import SpinBox, button, combo, refill
from app.ui.widgets.layout import captioned, column, panel, row
from devices.channels.montage import Channel
from devices.channels.units import UV_PER_UNIT
from devices.readers.hints import NO_TRIGGER, Hints, joined_pairs, quoted, split_pairs
from devices.recording import Recording


class OverridesForm(QWidget):
    """A form for a file's stream, trigger channel, sampling rate, unit, channel names and types, and event delay.

    It emits `edited` for a change that waits for the Apply button, and `applied` when the file should be read again.
    """

    edited = Signal()
    applied = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.table = ChannelTable("File's label")
        self.stream = combo(())
        self.trigger = combo(())
        self.shift = SpinBox(-86_400, 86_400, decimals=3, suffix="s")
        self.trigger.setEditable(True)
        self.trigger.setToolTip("Any channel or column. Cues:2 is the second column of the marker stream Cues.")
        self.shift.setSingleStep(0.1)
        self.rate = SpinBox(0, 50_000, decimals=2, suffix="Hz")
        self.unit = combo(())
        self.rate.setSpecialValueText("As found")
        self._wired: list[int] = []  # the rows that a cap's electrodes go to
        self.apply_button = button("Apply", self.applied.emit)
        self._streams = panel(captioned("Signal", self.stream))
        self._shown: list[Channel] = []
        self._hints = Hints()  # the hints that the shown recording was read with
        layout = column(
            self._streams,
            row((captioned("Trigger", self.trigger), 1)),
            row(captioned("Rate", self.rate), captioned("Unit", self.unit), None),
            row(captioned("Cap", self.table.cap), None),
            (self.table, 1),
            row(captioned("Move events by", self.shift), None, self.apply_button),
        )
        layout.setContentsMargins(8, 8, 8, 8)
        self.setLayout(layout)
        for changed in (
            self.table.edited,
            self.shift.valueChanged,
            self.rate.valueChanged,
            self.trigger.editTextChanged,
        ):
            changed.connect(lambda: self.edited.emit())
        for chosen in (self.stream.activated, self.unit.activated, self.trigger.activated, self.table.cap_chosen):
            chosen.connect(lambda: self.applied.emit())

    def show_recording(self, recording: Recording, hints: Hints) -> None:
        """Fill the form from a recording, and from the hints that the recording was read with."""
        self._hints = hints
        described = zip(recording.labels, recording.channels, recording.types, strict=True)
        self._shown = [Channel(label=label, name=name, type=kind) for label, name, kind in described]
        if not (hints.names or hints.types):  # a cap must not narrow the choice of the next
            self._wired = [row for row, is_eeg in enumerate(recording.is_eeg) if is_eeg]
        self.table.show_channels(self._shown, [row for row in self._wired if row < len(self._shown)])
        self.rate.setValue(hints.sfreq or 0)
        units = dict.fromkeys(filter(None, (*UV_PER_UNIT, hints.unit)))
        refill(self.unit, [("As found", None), *((unit, unit) for unit in units)], hints.unit)
        streams = recording.streams or ((hints.stream,) if hints.stream else ())
        refill(self.stream, ((name, name) for name in streams), hints.stream)
        self._streams.setVisible(len(streams) > 1)
        found = f"As found: {', '.join(recording.triggers) or 'none'}" if not hints.trigger else "As found"
        names = dict.fromkeys([*recording.triggers, *map(self._own_name, recording.channels)])
        refill(self.trigger, [(found, ""), ("None", NO_TRIGGER), *((n, quoted(n)) for n in names)], hints.trigger)
        if self.trigger.currentData() != hints.trigger:
            self.trigger.addItem(hints.trigger, hints.trigger)
            self.trigger.setCurrentIndex(self.trigger.count() - 1)

    def _own_name(self, name: str) -> str:
        """Return the name that the reader itself gave to the channel that is now called `name`."""
        return next((own for own, given in split_pairs(self._hints.names).items() if given == name), name)

    def hints(self) -> Hints:
        """Return the hints for the reader, as the user has set them in the form.

        Another stream has other channels, so choosing one clears the trigger, the names and the types. A shift of the
        events that has not been applied yet is then ignored.
        """
        before = replace(self._hints, sfreq=self.rate.value() or None, unit=self.unit.currentData())
        if self.stream.currentIndex() > 0:
            return replace(before, stream=self.stream.currentData(), trigger="", names="", types="")
        is_typed = self.trigger.currentText() != self.trigger.itemText(self.trigger.currentIndex())
        trigger = self.trigger.currentText().strip() if is_typed else self.trigger.currentData()
        names, types = split_pairs(before.names), split_pairs(before.types)
        for was, now in zip(self._shown, self.table.channels(), strict=True):
            if now["name"] != was.name:
                names[self._own_name(was.name)] = now["name"]
            if now["type"] != was.type:
                types[self._own_name(was.name)] = now["type"]
        if trigger != before.trigger:
            types = {name: kind for name, kind in types.items() if kind != "trigger" and quoted(name) != trigger}
        return replace(
            before, trigger=trigger, names=joined_pairs(names), types=joined_pairs(types), shift_s=self.shift.value()
        )
