"""The engine: a thread that reads the source whatever the window does, and drives the current series of runs."""

import logging
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, wait

from app.errors import USER_ERRORS
from app.live.clock import Clock
from app.live.keep_awake import KeepAwake
from app.live.series import RunSeries
from app.live.signal.acquisition import Acquisition
from devices.errors import DeviceError
from devices.source import Chunk, Floats

log = logging.getLogger(__name__)
_THREAD_SWITCH_S = 0.0002


class Engine:
    """The thread that reads an acquisition from connecting until `close`, and passes each chunk to the current run."""

    def __init__(self, acquisition: Acquisition, clock: Clock) -> None:
        self.acquisition = acquisition
        self.clock = clock
        self._series: RunSeries | None = None
        self.failure: Exception | None = None  # the source's error, if that has ended the engine
        self._closing = self._ended = False
        self._series_lock = threading.Lock()
        self._awake: KeepAwake | None = None
        self._requests: deque[Callable[[], None]] = deque()
        # Python's default would let the window keep the interpreter from this thread for 5 ms at a time.
        sys.setswitchinterval(_THREAD_SWITCH_S)
        self._thread = threading.Thread(target=self._loop, name="engine", daemon=True)
        self._thread.start()

    @property
    def _active_series(self) -> RunSeries | None:
        series = self._series
        return series if series and not series.finished.is_set() else None

    def drive(self, series: RunSeries) -> None:
        """Begin a series of runs. If the source has failed meanwhile, the series ends at once with that error."""
        with self._series_lock:
            if self._ended:
                series.finish(self.failure)
            else:
                self._series = series

    def measure_impedance(self) -> Floats:
        """Measure each channel's impedance, and return it as (channels,) in kΩ.

        Only the engine's thread may use the source, so that thread measures while the caller waits.
        """
        answer: Future[Floats] = Future()

        def measure() -> None:
            try:
                answer.set_result(self.acquisition.source.measure_impedance())
            except DeviceError as error:
                answer.set_exception(error)

        self._requests.append(measure)
        while not wait([answer], 0.1).done:
            if not self._thread.is_alive():
                raise DeviceError("The device was disconnected before it had measured.")
        return answer.result()

    def close(self) -> None:
        """End the series, keeping what it has recorded, and release the source."""
        if series := self._active_series:
            series.stop()
        self._closing = True
        self._thread.join()

    def _loop(self) -> None:
        try:
            while not self._closing:
                self._turn()
        except Exception as error:
            self.failure = _logged(error)
        finally:
            with self._series_lock:
                self._ended = True
            if series := self._active_series:
                series.finish(self.failure)
            if self._awake:
                self._awake.close()
            self.acquisition.source.close()

    def _turn(self) -> None:
        """Do one turn of the engine's loop: begin a run if one is due, read a chunk, pass it to the run, and wait."""
        if self._requests:
            self._requests.popleft()()
        series = self._active_series
        now = self.clock.now()
        if series and not (self._awake or self.clock.virtual):
            self._awake = KeepAwake()  # it lasts between runs too, or the screen saver would start at once then
        if series:
            series = self._advance(series, now, None)
        chunk = self.acquisition.read(now)
        if series:
            series = self._advance(series, now, chunk)
        if series and self.clock.virtual and series.display.owes_markers(now):
            time.sleep(0.001)  # virtual time waits for the presenter
        else:
            self.clock.wait(self.acquisition.source, running=series is not None and series.hold is None)

    @staticmethod
    def _advance(series: RunSeries, now: float, chunk: Chunk | None) -> RunSeries | None:
        """Pass a chunk to the series, or for None let it begin its next run. Return the series, or None once it ends.

        A failing decoder or disk ends the series, but not the connection to the device.
        """
        try:
            if chunk is None:
                series.prepare(now)
            else:
                series.tick(now, chunk)
        except Exception as error:
            series.finish(_logged(error))
        return None if series.finished.is_set() else series


def _logged(error: Exception) -> Exception:
    """Write an error to the log unless it is a user's error, and return the error."""
    if not isinstance(error, USER_ERRORS):
        log.error("Unexpected failure in the engine", exc_info=error)
    return error
