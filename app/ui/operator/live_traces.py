"""The last ten seconds of every EEG channel, without the scope's controls."""

from app.station.workstation import Workstation
from app.ui.scope.filtered_signal import ScopeSignal, ViewFilter
from app.ui.scope.traces import Traces
from app.ui.widgets.controls import Live, column

_FRAME_MS = 80
_SPAN_S = 10


class LiveTraces(Live):
    def __init__(self, station: Workstation) -> None:
        super().__init__(_FRAME_MS)
        self._station, self.traces = station, Traces()
        self._signal: ScopeSignal | None = None
        self._scale_uv = 100
        self.setLayout(column(self.traces))

    def refresh(self) -> None:
        if (acquisition := self._station.acquisition) is None:
            return
        if self._signal is None or (self._signal.acquisition, self._signal.montage) != (
            acquisition,
            acquisition.montage,
        ):
            # The band is wide enough for hum to show.
            self._signal = ScopeSignal(acquisition, ViewFilter((1.0, 100.0)))
            self._scale_uv = self._station.preferences.get("scope", {}).get("scale", 100)
        self._signal.catch_up(acquisition.recent(_SPAN_S))
        self.traces.draw(self._signal, acquisition.montage.eeg_rows, _SPAN_S, self._scale_uv)
