"""The Device page: choose a source, connect to it, check the set-up and edit the montage."""

from functools import partial
from typing import Any

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QGuiApplication
from PyQt6.QtWidgets import QDialog, QGridLayout, QStackedWidget, QWidget

from app.sessions.models import Model
from app.station.checks.setup_check import SetupReport, check_setup
from app.station.history import describe_date
from app.station.jobs import resuming
from app.ui.device.montage_editor import MontageEditor
from app.ui.page import Page
from app.ui.shared_state import SharedState
from app.ui.widgets.controls import button, combo, label
from app.ui.widgets.forms import SettingsForm
from app.ui.widgets.jobs import JobBar
from app.ui.widgets.layout import captioned, card, column, padded, panel, row, scrolling
from app.ui.widgets.messages import Notice
from devices.registry import device_kinds, device_type, find_devices, kind_of
from devices.replay import ReplayDevice
from devices.source import Device, Found


class SetupDialog(QDialog):
    """A dialog that lists what the check of a set-up has found, and can copy that for a bug report."""

    def __init__(self, parent: QWidget, report: SetupReport) -> None:
        super().__init__(parent)
        self.setWindowTitle("This set-up")
        self.resize(820, 560)
        self._report = report
        self.headline = Notice()
        grid = QGridLayout()
        self.headline.say(report.headline, "warning" if report.to_check else "good")
        for number, finding in enumerate(report.findings):
            sign, role = ("▲ ", "mark-caution") if finding.mark == "check" else ("", "mark-plain")
            grid.addWidget(label(sign + finding.topic, role, wrap=False), number, 0, Qt.AlignmentFlag.AlignTop)
            grid.addWidget(label(finding.text), number, 1)
        grid.setColumnStretch(1, 1)
        self.copy_button = button("Copy for a bug report", self._copy)
        buttons = row(self.copy_button, None, button("Close", self.accept, primary=True))
        self.setLayout(padded(self.headline, (scrolling(panel(grid, None)), 1), buttons))

    def _copy(self) -> None:
        if clipboard := QGuiApplication.clipboard():
            clipboard.setText(self._report.text)
            self.copy_button.setText("Copied")


class DevicePage(Page):
    """The page on which the experimenter connects an amplifier, a recording or the simulated subject."""

    def __init__(self, shared: SharedState) -> None:
        super().__init__(shared)
        last = kind_of(self.state.device) if self.state.device else shared.preferences.get("device")
        kinds = device_kinds()
        self.kind = combo(((each.title, each.kind) for each in kinds if not each.problem), last)
        self.unavailable = Notice()
        self.unavailable.say("\n".join(each.problem for each in kinds if each.problem), "warning")
        self.job = JobBar()
        self.status = Notice()
        self._busy = Notice()
        self._summary = label(role="hint")
        self._stack = QStackedWidget()
        self._forms: dict[str, SettingsForm[Any]] = {}
        self.search_button = button("Search for streams", self._search)
        self.connect_button = button("Connect", self._connect, primary=True)
        self.disconnect_button = button("Disconnect", self._disconnect)
        self.check_button = button("Check this set-up", self._check)
        self.next_button = button("See the signal", lambda: shared.step_wanted.emit("Scope"), primary=True)
        self.montage = MontageEditor(shared)
        source = card(
            "Source",
            row(captioned("Kind", self.kind), None),
            self.unavailable,
            self._summary,
            self._stack,
            row(self.connect_button, self.search_button, self.disconnect_button, None),
            self.job,
            self.status,
            None,
            row(self.check_button, None, self.next_button),
        )
        self._controls = panel((row((source, 3), (card("Montage", (self.montage, 1)), 2)), 1))
        self.setLayout(column(self._busy, (self._controls, 1)))
        self.kind.currentIndexChanged.connect(self._show_form)
        self.job.ended.connect(shared.changed)
        self._timer = QTimer(self)  # bursts of samples, losses and late marker streams show only after a while
        self._timer.timeout.connect(self._show_status_if_visible)
        self._timer.start(1000)
        self.dialog: QDialog
        self._show_form()

    @property
    def form(self) -> SettingsForm[Any]:
        """The settings form of the chosen kind of device, which is built at its first use."""
        kind = self.kind.currentData()
        if kind not in self._forms:
            self._forms[kind] = self._new_form(kind, device_type(kind))
            self._stack.addWidget(panel(self._forms[kind], None))
        return self._forms[kind]

    def _new_form(self, kind: str, device: type[Device]) -> SettingsForm[Any]:
        found = [] if device.searches_network else find_devices(kind)
        choose = next(iter(device.model_fields)) if found or device.searches_network else ""
        form = SettingsForm(
            device, self.shared.preferences.get(f"device/{kind}", {}), choose={choose, *device.suggestions()}
        )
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
        self.search_button.setText("Search for streams" if device.searches_network else "Look for ports")
        self.search_button.setVisible(self._suggest() or device.searches_network)
        self.job.notice.say()

    def _suggest(self) -> bool:
        """Offer the values that this computer has now, such as its serial ports, in the device's form.

        Return whether the chosen kind of device has any such setting.
        """
        suggestions = self.form.model.suggestions()
        for name, found in suggestions.items():
            self.form.offer(name, [("", ""), *((each.value, each.value) for each in found)], editable=True)
        return bool(suggestions)

    def _search(self) -> None:
        form = self.form
        kind = self.kind.currentData()
        if not form.model.searches_network:
            self._suggest()
            found = [
                f"{each.value} ({each.description})" for values in form.model.suggestions().values() for each in values
            ]
            self.job.notice.say(f"Ports: {', '.join(found)}." if found else "There is no port. Plug the dongle in.")
            return

        def offer(found: list[Found]) -> None:
            form.offer(next(iter(form.editors)), [(each.value, each.value) for each in found], editable=True)
            listed = "\n".join(f"Found {each.value}: {each.description}" for each in found)
            nothing = "No EEG stream was found. Start the amplifier's LSL program, and check the firewall."
            self.job.notice.say(listed or nothing, "info" if found else "warning")

        self.job.start("Searching", lambda _: find_devices(kind), offer)

    def _connect(self) -> None:
        with self.job.notice.reporting():
            device = self.form.value()
            kind = self.kind.currentData()
            self.shared.preferences.set("device", kind)
            self.shared.preferences.set(f"device/{kind}", device.model_dump(mode="json"))
            if isinstance(device, ReplayDevice):
                self._ask_how_to_read(device)
            else:
                self._open(device)

    def _ask_how_to_read(self, device: ReplayDevice) -> None:
        from app.ui.device.replay_dialog import ReplayDialog  # the plotting libraries are slow to load

        self.dialog = dialog = ReplayDialog(self, device)
        dialog.accepted.connect(lambda: self._open(dialog.device))
        dialog.open()

    def _open(self, device: Device) -> None:
        """Connect to the device in the background. Then load the subject's model, unless a suitable model is in use.

        A model of simulated data does not suit a real signal, and a model of real data does not suit a simulated
        signal.
        """

        def resume_model() -> None:
            before = self.state.model
            self.station.put_aside_unsuited_model()
            put_aside = None if self.state.model else before
            self.job.run(self.station, resuming(self.state), partial(say_if_put_aside, put_aside))

        def say_if_put_aside(put_aside: Model | None) -> None:
            if put_aside:
                model = self.state.model
                now = f"That of {describe_date(model)} is in use." if model else "There is no other."
                whose = "simulated" if put_aside.training.simulated else "real"
                self.shared.announced.emit(f"The model was trained on a {whose} signal, and is put aside. {now}")

        with self.job.notice.reporting():
            self.job.run(self.station, self.station.begin_connecting(device), resume_model)
        self.refresh()

    def _check(self) -> None:
        def show(report: SetupReport) -> None:
            self.dialog = SetupDialog(self, report)
            self.dialog.open()

        self.job.start(
            "Listening", lambda progress: check_setup(self.station, progress=progress), show, cancellable=True
        )
        self.refresh()

    def _disconnect(self) -> None:
        self.station.disconnect()

    def refresh(self) -> None:
        acquisition = self.station.acquisition
        self._busy.say(self.state.busy)
        self._controls.setEnabled(not self.state.busy)
        self.connect_button.setEnabled(not self.job.busy)
        for needs_device in (self.disconnect_button, self.check_button):
            needs_device.setEnabled(acquisition is not None and not self.job.busy)
        self.next_button.setEnabled(acquisition is not None)
        self.montage.show_acquisition(acquisition)
        self._show_status()

    def _show_status_if_visible(self) -> None:
        if self.isVisible():
            self._show_status()

    def _show_status(self) -> None:
        if (acquisition := self.station.acquisition) is None:
            self.status.say()
            return
        info = acquisition.info
        warnings = acquisition.warnings()
        connected = f"Connected to {info.name}: {len(info.labels)} channels at {info.sfreq:g} Hz."
        self.status.say("\n".join([connected, *warnings]), "warning" if warnings else "good")
