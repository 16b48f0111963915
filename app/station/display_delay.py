"""Remember the display's delay that the timing check measured, for each combination of device, presenter and screen."""

from contextlib import suppress
from dataclasses import asdict

from app.live.signal.acquisition import Acquisition
from app.live.timing_check import DisplayTiming
from app.sessions.preferences import Preferences


def _key(preferences: Preferences, acquisition: Acquisition | None) -> str:
    device = acquisition.key if acquisition else ""
    return f"timing/{preferences.get('presenter', 'qt')}/{preferences.get('screen', '')}/{device}"


def stored_timing(preferences: Preferences, acquisition: Acquisition | None) -> DisplayTiming | None:
    """Return the display timing that was measured for the present device, presenter and screen, or None."""
    with suppress(TypeError):
        return DisplayTiming(**preferences.get(_key(preferences, acquisition), {}))
    return None


def store_timing(preferences: Preferences, acquisition: Acquisition | None, timing: DisplayTiming | None) -> None:
    """Remember the display timing of the present device, presenter and screen. None forgets the measurement."""
    preferences.set(_key(preferences, acquisition), asdict(timing) if timing else {})
