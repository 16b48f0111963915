"""Record a device to an XDF file without any paradigm, for `rolandic record`."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from app.errors import AppError
from app.live.clock import Clock
from app.live.keep_awake import KeepAwake
from app.live.signal.acquisition import Acquisition
from app.sessions.recording.recorder import Recorder, check_space
from classifiers.decoder import Progress
from devices.source import Chunk, Marker
from paradigms import markers

GIVE_UP_S = 15.0
"""How long a command waits for a silent device. The window has no such limit, and waits until the user stops."""


def capture(
    acquisition: Acquisition,
    clock: Clock,
    seconds: float,
    path: Path,
    progress: Progress,
    say: Callable[[str], None],
) -> int:
    """Record `seconds` of signal to `path`, and return the number of samples, which is smaller if a file ends first.

    `say` is told when the device falls silent or comes back. Raises `AppError` if the device stays silent for
    `GIVE_UP_S` seconds.
    """
    info = acquisition.info
    check_space(path.parent, info, seconds)
    wanted = max(1, round(seconds * info.sfreq))
    count = 0
    heard_at = clock.now()
    with closing(Recorder(path, info, acquisition.montage)) as recorder, closing(KeepAwake()):
        acquisition.announce(Marker(clock.now(), markers.RUN_START))
        while count < wanted:
            now = clock.now()
            was_silent = acquisition.silent
            chunk = _first(acquisition.read(now), wanted - count)
            recorder.add_chunk(chunk)
            count += len(chunk.stamps)
            if len(chunk.stamps):
                heard_at = now
            progress(count / wanted)
            if acquisition.silent != was_silent:
                say(f"{info.name} {'is back' if was_silent else 'has stopped sending; waiting for it'}.")
            if chunk.ended and count < wanted:
                say(f"{info.name} ends after {count / info.sfreq:.1f} s.")
                break
            if now - heard_at > GIVE_UP_S:
                raise AppError(
                    f"{info.name} stopped sending after {count / info.sfreq:.1f} s and did not come back. "
                    f"What it sent is in {path}."
                )
            clock.wait(acquisition.source, running=True)
    return count


def _first(chunk: Chunk, count: int) -> Chunk:
    """Return the chunk cut to at most its first `count` samples, with the markers that belong to those samples."""
    if len(chunk.stamps) <= count:
        return chunk
    return replace(
        chunk,
        samples=chunk.samples[:, :count],
        stamps=chunk.stamps[:count],
        markers=tuple(marker for marker in chunk.markers if marker.time < chunk.stamps[count]),
        source_stamps=None if chunk.source_stamps is None else chunk.source_stamps[:count],
    )
