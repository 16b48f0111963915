"""The wizard's stage for choosing and editing the protocol, and for choosing the decoder."""

from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QCheckBox, QFileDialog, QWidget

from app.errors import AppError
from app.sessions.protocols import load_protocol, presets, save_protocol
from app.station.history import earlier_runs
from app.station.planning.suitability import decoders_for, shortened_to_source, trials_left
from app.ui.calibrate.study_dialog import StudyDialog
from app.ui.shared_state import SharedState
from app.ui.signals import Signal
from app.ui.widgets.controls import button, combo, label, refill
from app.ui.widgets.forms import SettingsForm
from app.ui.widgets.layout import captioned, card, clear, column, panel, row, scrolling
from app.ui.widgets.messages import Notice, confirmed
from classifiers.decoder import DecoderSettings
from classifiers.registry import method
from devices.recording import list_events
from paradigms.protocol import Protocol
from paradigms.protocol.abilities import BuiltInModel, SourceCues
from paradigms.protocol.forms import calibration_form_fields

_FILTER = "Protocols (*.json);;All files (*)"


class DecoderChoice(QWidget):
    """A drop-down list of decoders, above a form with the chosen decoder's settings."""

    def __init__(self, shared: SharedState) -> None:
        super().__init__()
        self._station = shared.station
        self._offered: object = None  # what the list of decoders was last filled for
        self._paradigm = ""
        self.box = combo(())
        self._slot = column()
        self.box.setAccessibleName("Decoder")
        self.form: SettingsForm[Any]
        self.box.currentIndexChanged.connect(self._show_form)
        self.setLayout(column(self.box, self._slot))

    def offer(self, protocol: Protocol) -> None:
        """List the decoders that suit a protocol, and select the decoder that is planned for the subject."""
        plans = self._station.state.plans
        planned = plans.setup(protocol.paradigm)
        if (offered := (protocol.paradigm, len(protocol.classes), plans.subject, plans.study)) == self._offered:
            return
        self._offered = offered
        self._paradigm = protocol.paradigm
        refill(self.box, ((method(name).title, name) for name in decoders_for(protocol)), planned.decoder)
        self._show_form()

    def _show_form(self) -> None:
        clear(self._slot)
        name = self.box.currentData()
        planned = self._station.state.plans.setup(self._paradigm)
        values = planned.decoder_settings if name == planned.decoder else {}
        self.form = SettingsForm(method(name).settings, values, help_beside=False)
        self._slot.addWidget(label(method(name).summary, "hint"))
        self._slot.addWidget(self.form)

    def value(self) -> tuple[str, DecoderSettings]:
        """Return the chosen decoder's name and its settings. Raise `AppError` if the settings are invalid."""
        return self.box.currentData(), self.form.value()


class ProtocolStep(QWidget):
    """The forms for the protocol and the decoder, with the presets and the buttons to open and save protocols."""

    changed = Signal()

    def __init__(self, shared: SharedState) -> None:
        super().__init__()
        self._station = shared.station
        self._presets = presets()
        self._loaded = shared.state.protocol  # what the form was filled with
        self.preset = combo(())
        self.notice = Notice()
        self.decoder = DecoderChoice(shared)
        self.pool = QCheckBox()
        self.preset.activated.connect(self._choose_preset)
        self.form: SettingsForm[Any]
        self._slot = column()
        self.study_button = button("Save as study…", self._ask_study)
        files = (button("Open…", self._open), button("Save as…", self._save), self.study_button)
        self.preset.setMinimumWidth(200)
        self._choosing = panel(row(captioned("Preset", self.preset), None, *files))
        self.lock = Notice()
        self.unlock_button = button("Unlock…", self._unlock)
        self._locked = panel(row((self.lock, 1), self.unlock_button))
        protocol = card("Protocol", self._choosing, self._locked, (scrolling(panel(self._slot, None)), 1), self.notice)
        decoder = card("Decoder", self.decoder, None, self.pool)
        decoder.setFixedWidth(300)
        self.setLayout(row((protocol, 1), decoder))
        self.show_chosen()

    def show_protocol(self, protocol: Protocol) -> None:
        """Fill the form with a protocol, which is shortened if a replayed file has too few trials for it."""
        choices = [(f"{preset.title}: {preset.name}", key) for key, preset in self._presets.items()]
        fitted = self._station.state.plans.fitted
        current = next((key for key, preset in self._presets.items() if fitted(preset) == protocol), None)
        refill(self.preset, choices if current else [(protocol.name, ""), *choices], current)
        self._loaded = protocol = shortened_to_source(self._station.acquisition, protocol)
        clear(self._slot)
        self.form = SettingsForm(type(protocol), protocol.model_dump())
        self._slot.addWidget(self.form)
        self.decoder.offer(protocol)
        acquisition = self._station.acquisition
        follow_source = acquisition is not None and acquisition.info.gives_cues
        replayed = acquisition is not None and acquisition.info.replayed
        self.form.show_only(calibration_form_fields(protocol, follow_source=follow_source, replayed=replayed))
        self.form.changed.connect(self._check)
        earlier = len(earlier_runs(self._station.state, protocol))
        self.pool.setText(f"Also learn from earlier runs ({earlier})")
        self.pool.setVisible(bool(earlier))
        plans = self._station.state.plans
        self.form.setEnabled(not plans.locked)
        self._choosing.setVisible(not plans.locked)
        self._locked.setVisible(plans.locked)
        self.lock.say(f"{protocol.title}, as the study {plans.facts.study} has locked it.")
        self._check()

    def value(self) -> Protocol:
        """Return the form's protocol, named "Custom" if it was edited. Raise `AppError` if its settings are invalid."""
        protocol: Protocol = self.form.value()
        return protocol if protocol == self._loaded else protocol.changed(name="Custom")

    def _check(self) -> None:
        with self.notice.reporting():
            self.decoder.offer(self.value())
            self.decoder.setEnabled(self.value().calibrates and not self._station.state.plans.locked)
            self.notice.say(self._describe_calibration(self.value()))
        self.changed.emit()

    @property
    def usable(self) -> bool:
        """Whether the form's protocol is valid, and can be run with the connected device."""
        return self.notice.property("role") != "error"

    @property
    def could_start_quickly(self) -> bool:
        """Whether the form's protocol has a calibration that the built-in model would let the subject skip."""
        return (
            self.usable
            and (chosen := self.value()).calibrates
            and chosen.classes == self._presets["graz-quick"].classes
            and chosen.provides(BuiltInModel)
        )

    @property
    def events(self) -> str:
        """The form's mapping of the source's events to classes, or "" if the paradigm has no built-in model."""
        return self.form.values()["events"] if self._loaded.provides(BuiltInModel) else ""

    def _describe_calibration(self, protocol: Protocol) -> str:
        """Return a text that says how long the calibration takes, that there is none, or where its cues come from.

        Raise `AppError` if the source gives the cues, and the protocol cannot follow them or the file has none left.
        """
        acquisition = self._station.acquisition
        if acquisition is None or not acquisition.info.gives_cues:
            if not protocol.calibrates:
                return "There is no calibration. Feedback starts at once, from the built-in model."
            minutes = (protocol.duration_s("baseline") + protocol.duration_s("calibration")) / 60
            return f"Calibration takes about {max(1, round(minutes))} min."
        if not protocol.provides(SourceCues):
            raise AppError(f"{protocol.title} needs a subject who reacts, so it cannot follow the source's cues.")
        if (events := acquisition.source.events_left()) is None:
            return "The cues come from the device's marker stream, so the other program sets the pace."
        if not (available := trials_left(acquisition, protocol)):
            raise AppError(
                f"The file has no such cues left. Its remaining events are: {list_events(events)}. "
                "To name other cues, connect it again under Device."
            )
        return f"The file gives the cues. It has {available} trials left; keep some for feedback."

    def _choose_preset(self) -> None:
        if key := self.preset.currentData():
            self.show_protocol(self._station.state.plans.fitted(self._presets[key]))

    def show_chosen(self) -> None:
        """Fill the form with the chosen protocol, or with the study's own protocol if the study is locked."""
        state = self._station.state
        self.show_protocol(state.plans.protocol if state.plans.locked else state.protocol)

    def choose(self) -> None:
        """Hand the form's protocol and decoder to the workstation. Raise `AppError` if their settings are invalid."""
        protocol = self.value()
        decoder, settings = self.decoder.value()
        self._station.choose_protocol(protocol)
        self._station.choose_decoder(decoder, settings.model_dump(mode="json"))

    def _ask_study(self) -> None:
        def save(name: str, locked: bool, also_allows: list[str]) -> None:
            self.choose()
            self._station.save_study(name, locked=locked, also_allows=also_allows)
            self._station.preferences.set("study", self._station.state.plans.facts.study)

        state = self._station.state
        self.dialog = StudyDialog(self, state.plans.facts.study, state.with_planned_sham(self._loaded), save)
        self.dialog.open()

    def _unlock(self) -> None:
        question = (
            f"Unlock {self._station.state.plans.facts.study}? Each of its subjects can then be given other settings. "
            "“Save as study…” locks it again."
        )
        if confirmed(self, "Unlock the study", question, "Unlock"):
            with self.notice.reporting():
                self._station.unlock_study()

    def _open(self) -> None:
        if path := QFileDialog.getOpenFileName(self, "Open a protocol", "", _FILTER)[0]:
            try:
                self.show_protocol(load_protocol(Path(path)))
            except (AppError, OSError) as error:
                self.notice.say(str(error), "warning")

    def _save(self) -> None:
        if not self.usable:
            return
        if path := QFileDialog.getSaveFileName(self, "Save the protocol", "protocol.json", _FILTER)[0]:
            try:
                save_protocol(self.value().changed(name=Path(path).stem), Path(path))
                self.notice.say(f"Saved to {path}.", "good")
            except AppError as error:
                self.notice.say(str(error), "warning")
