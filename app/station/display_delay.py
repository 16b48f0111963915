"""The delay that the timing check measured. It holds for one device, presenter and screen."""

from contextlib import suppress
from dataclasses import asdict

from app.live.signal.acquisition import Acquisition
from app.live.timing_check import DisplayTiming
from app.sessions.preferences import Preferences


def _key(preferences: Preferences, acquisition: Acquisition | None) -> str:
    device = acquisition.key if acquisition else ""
    return f"timing/{preferences.get('presenter', 'qt')}/{preferences.get('screen', '')}/{device}"


def stored_timing(preferences: Preferences, acquisition: Acquisition | None) -> DisplayTiming | None:
    """What was measured for the present set-up, if anything."""
    with suppress(TypeError):
        return DisplayTiming(**preferences.get(_key(preferences, acquisition), {}))
    return None


def store_timing(preferences: Preferences, acquisition: Acquisition | None, timing: DisplayTiming | None) -> None:
    """Remember a measurement for the present set-up. None forgets it."""
    preferences.set(_key(preferences, acquisition), asdict(timing) if timing else {})
