"""The head map of signal quality, with its findings in plain words."""

from datetime import datetime

from app.live.signal.acquisition import Acquisition
from app.live.signal.electrode_watch import faults_in_words, present_quality
from app.station.workstation import Workstation
from app.ui.scope.electrode_map import ElectrodeMap
from app.ui.widgets.controls import button, label
from app.ui.widgets.jobs import JobBar
from app.ui.widgets.layout import AutoRefreshWidget, column, panel, row, scrolling
from app.ui.widgets.messages import Notice
from devices.channels.quality import WINDOW_S, Quality


class QualityPanel(AutoRefreshWidget):
    """A live head map of signal quality, with the faults in words and, if the device can measure them, impedances.

    With `wide` the words stand beside the map, and otherwise under it.
    """

    def __init__(self, station: Workstation, *, wide: bool = False) -> None:
        super().__init__(500)
        self._station = station
        self.map = ElectrodeMap(station, 190 if wide else 140)
        self.verdict = Notice()
        self.details = label()
        self.impedance_button = button("Impedance", self._measure)
        self.impedance = label(role="hint")
        self.job = JobBar()
        self._acquisition: Acquisition | None = None
        words = scrolling(panel(self.verdict, self.details, self.impedance, None))
        words.setMinimumHeight(100)
        beside = column((words, 1), self.job, row(self.map.button, self.impedance_button, None))
        self.setLayout(row((self.map, 1), (beside, 1)) if wide else column((self.map, 3), (beside, 1)))

    def _measure(self) -> None:
        self.job.start("Measuring", lambda _: self._station.measure_impedance(), self._show_impedance)

    def _show_impedance(self, kohm: dict[str, float]) -> None:
        self.map.show_notes({name: f"{value:.0f} kΩ" for name, value in kohm.items()})
        highest = ", ".join(f"{name} {kohm[name]:.0f}" for name in sorted(kohm, key=kohm.__getitem__, reverse=True)[:8])
        said = f"Impedance at {datetime.now():%H:%M}, the highest first: {highest} kΩ."
        self.impedance.setText(
            said if kohm else "The device gave no impedance. Check that the electrodes are plugged in."
        )

    def _offer_impedance(self, acquisition: Acquisition | None) -> None:
        gives = acquisition is not None and acquisition.info.gives_impedance
        self.impedance_button.setVisible(gives)
        self.impedance_button.setEnabled(not (self.job.busy or self._station.series))
        if acquisition is not self._acquisition:
            self._acquisition = acquisition
            self.map.show_notes({})
            none = "This device gives no impedance, so contact is judged from the signal."
            self.impedance.setText(none if acquisition and not gives else "")

    def refresh(self) -> None:
        self._offer_impedance(acquisition := self._station.acquisition)
        found = present_quality(acquisition, WINDOW_S) if acquisition else {}
        self.map.show_quality(found)
        n_poor = sum(quality is not Quality.GOOD for quality in found.values())
        self.details.setText("\n".join(faults_in_words(found)))
        if acquisition is None:
            self.verdict.say("No device is connected. Connect one under Device.", "warning")
        elif acquisition.silent:
            self.verdict.say("The device has stopped sending. Check its cable and battery.", "error")
        elif not found:
            self.verdict.say("Listening…")
        elif n_poor:
            self.verdict.say(f"Needs attention: {n_poor} of {len(found)} channels.", "warning")
        else:
            self.verdict.say(f"All {len(found)} channels look good.", "good")
