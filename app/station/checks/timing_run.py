"""Start the run of the timing check. The run belongs to no subject, and is kept in the home's `.timing` folder."""

from contextlib import closing

from app.errors import AppError
from app.live.display import Display
from app.live.run import ClosedLoop
from app.live.series import RunSeries
from app.live.signal.electrode_watch import ElectrodeWatch
from app.live.signal.signal_watch import SignalWatch
from app.review.scoring.run_scoring import close_run
from app.station.series_setup import new_record
from app.station.workstation import Workstation
from paradigms.timing_check import TimingProtocol


def start_timing_check(station: Workstation, *, presented: bool) -> RunSeries:
    """Begin the run that measures the screen's delay, and return its series. Raises without a live device.

    The run flashes a patch on the screen, and records a light sensor on one of the device's channels. `presented` says
    that a presenter draws the screen.
    """
    engine = station.idle_engine()
    protocol = TimingProtocol()
    if (acquisition := engine.acquisition).info.gives_cues or engine.clock.virtual:
        raise AppError("The timing check needs a live device with the sensor on one of its channels.")
    record = new_record("timing", protocol, station.state.device, acquisition, 0)
    with closing(station.home.new_session(record, ".timing")) as session:
        watches = (SignalWatch(acquisition, protocol, None), ElectrodeWatch(acquisition, ()))
        loop = ClosedLoop(acquisition, Display(presented=presented), protocol.classes, *watches)
        series = RunSeries("calibration", protocol, session, loop, engine.clock, close_run)
        station.drive(series)
    return series
