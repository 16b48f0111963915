"""Choose a source, connect to it, and edit its montage."""

from typing import Any

from PyQt6.QtWidgets import QStackedWidget

from app.ui.forms import SettingsForm
from app.ui.jobs import JobBar
from app.ui.montage_editor import MontageEditor
from app.ui.pages.page import Page
from app.ui.shared_state import SharedState
from app.ui.widgets import Notice, button, captioned, card, column, combo, label, panel, row
from devices.registry import DEVICES, device_type, kind_of
from devices.source import Device, Found


class DevicePage(Page):
    def __init__(self, shared: SharedState) -> None:
        super().__init__(shared)
        last = kind_of(self.station.device) if self.station.device else shared.preferences.get("device")
        self.kind = combo(((device_type(kind).title, kind) for kind in DEVICES), last)
        self.job, self.state, self._busy = JobBar(), Notice(), Notice()
        self._summary, self._stack = label(role="hint"), QStackedWidget()
        self._forms: dict[str, SettingsForm[Any]] = {}
        self.search_button = button("Search for streams", self._search)
        self.connect_button = button("Connect", self._connect, primary=True)
        self.disconnect_button = button("Disconnect", self._disconnect)
        self.next_button = button("Check the signal", lambda: shared.step_wanted.emit("Scope"), primary=True)
        self.montage = MontageEditor(shared)
        source = card(
            "Source",
            row(captioned("Kind", self.kind), None),
            self._summary,
            self._stack,
            row(self.connect_button, self.search_button, self.disconnect_button, None),
            self.job,
            self.state,
            None,
            row(None, self.next_button),
        )
        self._controls = panel((row((source, 3), (card("Montage", (self.montage, 1)), 2)), 1))
        self.setLayout(column(self._busy, (self._controls, 1)))
        self.kind.currentIndexChanged.connect(self._show_form)
        self.job.ended.connect(shared.changed)
        self._show_form()

    @property
    def form(self) -> SettingsForm[Any]:
        kind = self.kind.currentData()
        if kind not in self._forms:
            self._forms[kind] = self._new_form(kind, device_type(kind))
            self._stack.addWidget(panel(self._forms[kind], None))
        return self._forms[kind]

    def _new_form(self, kind: str, device: type[Device]) -> SettingsForm[Any]:
        found = [] if device.searches_network else device.find()
        choose = next(iter(device.model_fields)) if found or device.searches_network else ""
        form = SettingsForm(device, self.shared.preferences.get(f"device/{kind}", {}), choose=choose)
        form.changed.connect(lambda: form.show_only(device.fields_in_use(form.values())))
        if choose:
            form.offer(
                choose, [(each.title or each.value, each.value) for each in found], editable=device.searches_network
            )
        return form

    def _show_form(self) -> None:
        device = self.form.model
        self._stack.setCurrentWidget(self.form.parentWidget())
        self._summary.setText(device.summary)
        self.search_button.setVisible(device.searches_network)
        self.job.notice.say()

    def _search(self) -> None:
        form = self.form

        def offer(found: list[Found]) -> None:
            form.offer(next(iter(form.editors)), [(each.value, each.value) for each in found], editable=True)
            listed = "\n".join(f"Found {each.value}: {each.description}" for each in found)
            nothing = "No EEG stream was found. Start the amplifier's LSL program, and check the firewall."
            self.job.notice.say(listed or nothing, "info" if found else "warning")

        self.job.start("Searching", lambda _: form.model.find(), offer)

    def _connect(self) -> None:
        with self.job.notice.reporting():
            device, kind = self.form.value(), self.kind.currentData()
            self.shared.preferences.set("device", kind)
            self.shared.preferences.set(f"device/{kind}", device.model_dump(mode="json"))
            self.job.start("Connecting", lambda _: self.station.connect(device), bool)
            self.refresh()

    def _disconnect(self) -> None:
        self.station.disconnect()
        self.shared.changed.emit()

    def refresh(self) -> None:
        acquisition = None if self.job.busy else self.station.acquisition
        self._busy.say(self.shared.busy)
        self._controls.setEnabled(not self.shared.busy)
        self.connect_button.setEnabled(not self.job.busy)
        self.disconnect_button.setEnabled(acquisition is not None)
        self.next_button.setEnabled(acquisition is not None)
        self.montage.show_acquisition(acquisition)
        if acquisition is None:
            self.state.say()
            return
        info, warnings = acquisition.info, acquisition.warnings()
        connected = f"Connected to {info.name}: {len(info.labels)} channels at {info.sfreq:g} Hz."
        self.state.say("\n".join([connected, *warnings]), "warning" if warnings else "good")
