"""The head map of the connected device, on which a click marks a channel as bad for the session."""

from functools import partial

from PyQt6.QtWidgets import QMenu, QPushButton

from app.station.workstation import Workstation
from app.ui.widgets.head_map import QualityMap
from devices.channels.quality import Quality


class ElectrodeMap(QualityMap):
    """A map of the electrodes' signal quality, on which a click marks a channel as bad, or as good again.

    `button` opens a menu that does that from the keyboard, and also for channels without a place on the map. The map's
    owner must place that button in a layout.
    """

    def __init__(self, station: Workstation, smallest: int = 190) -> None:
        super().__init__(smallest)
        self._station = station
        self._menu = QMenu(self)
        self.button = QPushButton("Bad channels")
        self.button.setMenu(self._menu)
        self._menu.setStyleSheet("menu-scrollable: 1")
        self.setToolTip("Click an electrode to mark it as bad for this session, and again to take that back.")
        self._menu.aboutToShow.connect(self._list)
        self.clicked.connect(self._toggle)

    def show_quality(self, findings: dict[str, Quality]) -> None:
        """Show each electrode's quality, and cross out the electrodes that are marked as bad."""
        bad = acquisition.bad if (acquisition := self._station.acquisition) else frozenset()
        self.show_findings({name: quality for name, quality in findings.items() if name not in bad}, bad)
        names = ", ".join(sorted(bad)) if len(bad) < 3 else f"{len(bad)} channels"
        self.button.setText(f"Marked as bad: {names}".replace("&", "&&") if bad else "Bad channels")
        self.button.setEnabled(acquisition is not None)

    def _list(self) -> None:
        self._menu.clear()
        if acquisition := self._station.acquisition:
            for name in (channel.name for channel in acquisition.montage.channels if channel.eeg):
                if action := self._menu.addAction(name.replace("&", "&&"), partial(self._toggle, name)):
                    action.setCheckable(True)
                    action.setChecked(name in acquisition.bad)

    def _toggle(self, name: str) -> None:
        if acquisition := self._station.acquisition:
            self._station.mark_bad(name, bad=name not in acquisition.bad)
            self.show_quality(self._findings)
