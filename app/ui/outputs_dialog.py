"""Where decisions are sent. Every output is off when the program starts; its address is remembered."""

from functools import partial

from PyQt6.QtWidgets import QCheckBox, QDialog, QWidget
from serial.tools.list_ports import comports

from app.live.outputs import send_test
from app.station.workstation import Workstation
from app.ui.forms import SettingsForm
from app.ui.widgets import Item, Notice, button, label, padded, row
from devices.senders import Line, OscLine, SerialLine

_KINDS: dict[str, type[Line]] = {"OSC over UDP": OscLine, "Serial line, for a glove or a trigger box": SerialLine}
_CAUTION = "Rolandic is not a medical device. It must never be the only safeguard of a stimulator or a robot."


def outputs_in_words(station: Workstation) -> str:
    outputs = station.outputs
    on = [*(["LSL"] if outputs.rig else []), *map(str, outputs.lines)] if outputs else []
    return f"On: {'; '.join(on)}." if on else "Nothing is sent to other programs."


class OutputsDialog(QDialog):
    def __init__(self, parent: QWidget, station: Workstation) -> None:
        super().__init__(parent)
        self.setWindowTitle("Outputs")
        self.resize(680, 420)
        self._station, self.notice, self.lsl = station, Notice(), QCheckBox("LSL: markers, probabilities and decisions")
        self.lsl.setChecked(bool(station.outputs and station.outputs.rig))
        self.on = {kind: QCheckBox(title) for title, kind in _KINDS.items()}
        self.test_buttons = {kind: button("Send a test", partial(self._test, kind)) for kind in self.on}
        self.forms = {
            kind: SettingsForm(kind, self._remembered(kind), choose=["port"] if kind is SerialLine else ())
            for kind in self.on
        }
        self.forms[SerialLine].offer("port", [(port.device, port.device) for port in comports()], editable=True)
        self.save_button = button("Apply", self._apply, primary=True)
        self.save_button.setDefault(True)
        rows: list[Item] = []
        for kind, box in self.on.items():
            box.setChecked(any(isinstance(line, kind) for line in self._open_lines()))
            rows += [row(box, None, self.test_buttons[kind]), self.forms[kind]]
        buttons = row(None, button("Cancel", self.reject), self.save_button)
        self.setLayout(padded(self.lsl, *rows, label(_CAUTION, "hint"), self.notice, None, buttons))

    def _remembered(self, kind: type[Line]) -> dict[str, object]:
        return self._station.preferences.get(kind.__name__, {})

    def _open_lines(self) -> list[Line]:
        return list(self._station.outputs.lines) if self._station.outputs else []

    def _test(self, kind: type[Line]) -> None:
        with self.notice.reporting():
            if (line := self.forms[kind].value()) in self._open_lines() and self._station.outputs:
                self._station.outputs.send_test(line)
            else:
                send_test(line)
            self.notice.say(f"{line}: a test was sent. Only the receiver can tell whether it came.", "good")

    def _apply(self) -> None:
        with self.notice.reporting():
            lines = [self.forms[kind].value() for kind, box in self.on.items() if box.isChecked()]
            for line in lines:
                self._station.preferences.set(type(line).__name__, line.model_dump())
            self._station.publish(on=self.lsl.isChecked(), lines=lines)
            self.accept()
