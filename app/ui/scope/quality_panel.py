"""The head map of signal quality, with its findings in plain words."""

from collections.abc import Callable
from datetime import datetime

from app.live.acquisition import Acquisition
from app.station.workstation import Workstation
from app.ui.head import QualityMap
from app.ui.jobs import JobBar
from app.ui.widgets import Live, Notice, button, column, label, panel, row, scrolling
from devices.quality import WINDOW_S, Quality, assess, long_enough

BUSY_S = 0.04
"""How long drawing the scope or this panel may keep the GUI thread busy."""


def findings(acquisition: Acquisition) -> dict[str, Quality]:
    """Empty until there is enough signal to judge."""
    montage, sfreq = acquisition.montage, acquisition.info.sfreq
    samples = acquisition.recent(WINDOW_S).samples[montage.eeg_rows]
    if not long_enough(samples.shape[1], sfreq):
        return {}
    return dict(zip((montage.names[row] for row in montage.eeg_rows), assess(samples, sfreq), strict=True))


class QualityPanel(Live):
    def __init__(self, station: Workstation, free_for_s: Callable[[], float], *, wide: bool = False) -> None:
        super().__init__(500)
        self._station, self._free_for_s = station, free_for_s
        self.map, self.verdict, self.details = QualityMap(), Notice(), label()
        self.impedance_button, self.impedance, self.job = (
            button("Measure impedance", self._measure),
            label(role="hint"),
            JobBar(),
        )
        self._acquisition: Acquisition | None = None
        words = scrolling(panel(self.verdict, self.details, self.impedance, None))
        words.setMinimumHeight(90)
        beside = column((words, 1), self.job, row(self.impedance_button, None))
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
        if self._free_for_s() < BUSY_S:
            return
        self._offer_impedance(acquisition := self._station.acquisition)
        found = findings(acquisition) if acquisition and not acquisition.silent else {}
        self.map.show_findings(found)
        faults = {
            quality: names
            for quality in Quality
            if quality is not Quality.GOOD and (names := [name for name in found if found[name] is quality])
        }
        self.details.setText("\n".join(f"{', '.join(names)}: {q.word}. {q.advice}" for q, names in faults.items()))
        if acquisition is None:
            self.verdict.say("No device is connected. Connect one under Device.", "warning")
        elif acquisition.silent:
            self.verdict.say("The device has stopped sending. Check its cable and battery.", "error")
        elif not found:
            self.verdict.say("Listening…")
        elif faults:
            self.verdict.say(f"Needs attention: {sum(map(len, faults.values()))} of {len(found)} channels.", "warning")
        else:
            self.verdict.say(f"All {len(found)} channels look good.", "good")
