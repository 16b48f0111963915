"""Choose where decisions are sent: LSL, OSC or a serial line.

Every output is off when the program starts, but its address is remembered.
"""

from functools import partial

from PyQt6.QtWidgets import QCheckBox, QDialog, QLineEdit, QWidget
from serial.tools.list_ports import comports

from app.live.outputs.rig_name import check_rig_name, default_rig_name
from app.live.outputs.sending import numbers_in_words, send_test
from app.station.state import SessionState
from app.station.workstation import Workstation
from app.ui.widgets.controls import button, label
from app.ui.widgets.forms import SettingsForm
from app.ui.widgets.jobs import JobBar
from app.ui.widgets.layout import Item, captioned, padded, row
from devices.outputs.osc_and_serial import Line, OscLine, SerialLine

_KINDS: dict[str, type[Line]] = {"OSC over UDP": OscLine, "Serial line, for a glove or a trigger box": SerialLine}
_CAUTION = "Rolandic is not a medical device. It must never be the only safeguard of a stimulator or a robot."


def outputs_in_words(state: SessionState) -> str:
    """Return a text that says which outputs are on and, for OSC and serial lines, what their numbers mean."""
    if (outputs := state.outputs) is None:
        return "Nothing is sent to other programs."
    on = [f"LSL, as the rig {outputs.rig}"] if outputs.rig else []
    on += map(str, outputs.lines)
    numbers = f" {numbers_in_words(state.as_run(state.feedback_protocol))}" if outputs.lines else ""
    return f"On: {'; '.join(on)}.{numbers}"


class OutputsDialog(QDialog):
    """A dialog that sets up the LSL, OSC and serial outputs, switches them on or off, and sends test messages."""

    def __init__(self, parent: QWidget, station: Workstation) -> None:
        super().__init__(parent)
        self.setWindowTitle("Outputs")
        self.resize(680, 420)
        self._station = station
        self.job = JobBar()
        self.lsl = QCheckBox("LSL: markers, probabilities and decisions")
        self.lsl.setChecked(bool(station.state.outputs and station.state.outputs.rig))
        default_rig = default_rig_name(station.home.path)
        self._rig_key = f"rig/{default_rig}"  # computers that share a home folder need different names on LSL
        self.rig = QLineEdit(station.preferences.get(self._rig_key, ""))
        self.rig.setPlaceholderText(default_rig)
        self.rig.setToolTip("A receiver picks this rig's streams by this name, where several rigs publish.")
        self.on = {kind: QCheckBox(title) for title, kind in _KINDS.items()}
        self.test_buttons = {kind: button("Send a test", partial(self._test, kind)) for kind in self.on}
        self.forms = {
            kind: SettingsForm(kind, self._remembered(kind), choose=["port"] if kind is SerialLine else ())
            for kind in self.on
        }
        ports = [(port.device, port.device) for port in comports()]  # no port is chosen in advance
        self.forms[SerialLine].offer("port", [("", ""), *ports], editable=True)
        self.save_button = button("Apply", self._apply, primary=True)
        self.save_button.setDefault(True)
        rows: list[Item] = []
        for kind, box in self.on.items():
            box.setChecked(any(isinstance(line, kind) for line in self._open_lines()))
            rows += [row(box, None, self.test_buttons[kind]), self.forms[kind]]
        state = station.state
        self.numbers = label(numbers_in_words(state.as_run(state.feedback_protocol)))
        buttons = row(None, button("Cancel", self.reject), self.save_button)
        lsl = row(self.lsl, None, captioned("This rig's name", self.rig))
        self.setLayout(padded(lsl, *rows, self.numbers, label(_CAUTION, "hint"), self.job, None, buttons))
        self.rejected.connect(self.job.abandon)
        self._applying = False
        self.job.ended.connect(self._say_if_all_are_off)

    def _say_if_all_are_off(self) -> None:
        if self._applying and self._station.state.outputs is None:
            self.job.notice.say(f"{self.job.notice.text()} All outputs are now off.", "error")
        self._applying = False

    def _remembered(self, kind: type[Line]) -> dict[str, object]:
        return self._station.preferences.get(kind.__name__, {})

    def _open_lines(self) -> tuple[Line, ...]:
        return outputs.lines if (outputs := self._station.state.outputs) else ()

    def _test(self, kind: type[Line]) -> None:
        def say_sent(_: object = None) -> None:
            self.job.notice.say(f"{line}: a test was sent. Only the receiver can tell whether it came.", "good")

        with self.job.notice.reporting():
            if (line := self.forms[kind].value()) in self._open_lines() and (outputs := self._station.state.outputs):
                outputs.send_test(line)
                say_sent()
            else:
                self.job.start("Sending the test", lambda _: send_test(line), say_sent)

    def _apply(self) -> None:
        self.job.abandon()  # a test may still hold the port
        with self.job.notice.reporting():
            lines = [self.forms[kind].value() for kind, box in self.on.items() if box.isChecked()]
            check_rig_name(rig := self.rig.text().strip())
            for line in lines:
                self._station.preferences.set(type(line).__name__, line.model_dump())
            self._station.preferences.set(self._rig_key, rig)
            if job := self._station.begin_publishing(lines, rig if self.lsl.isChecked() else None):
                self._applying = True
                self.job.run(self._station, job, self.accept)
            else:
                self.accept()
