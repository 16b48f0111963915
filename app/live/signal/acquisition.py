"""An open source under its montage: µV, the recent past for the scope, and the stream's health."""

import hashlib
import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from pydantic import ValidationError

from app.sessions.preferences import Preferences
from classifiers.signal.ring_buffer import History
from devices.channels.montage import Montage
from devices.channels.units import correction_warning, unit_name
from devices.errors import DeviceError
from devices.markers.marker_streams import ECHO_S
from devices.markers.triggers import TriggerReader, noise_warning
from devices.registry import kind_of, open_device
from devices.source import Chunk, Device, Floats, Marker, Source, SourceInfo, host_time, lost_samples

SILENT_S = 1.5
RECENT_S = 30
_RECENT_VALUES = 1 << 24
_FIRST_SAMPLES_S = 0.5
_FIRST_SAMPLES_TIMEOUT_S = 5.0
_RATE_TOLERANCE = 0.01
_LONG_CLUMP_S = 0.1


@dataclass(frozen=True)
class StreamHealth:
    measured_hz: float | None
    lost: int
    latency_s: float | None  # the age of the newest sample when it was read
    silent: bool
    rate_is_off: bool
    clump_s: float | None  # the usual time from one delivery of samples to the next


class Recent(NamedTuple):
    samples: Floats
    stamps: Floats
    end: int  # the count of samples since connecting
    markers: list[Marker]


class LiveTriggers:
    def __init__(self, sfreq: float, first_samples: Floats | None = None) -> None:
        """The `first_samples` show whether a channel is noise, before it can give a false marker."""
        self._sfreq = sfreq
        self._first = first_samples
        self._readers: dict[int, TriggerReader] = {}
        self._latest: dict[tuple[str, bool], float] = {}  # by label, and whether a trigger gave it

    def is_noisy(self, row: int) -> bool:
        """Whether the channel is noise now, or has been for most of the time."""
        reader = self._readers.get(row)
        return reader is not None and (reader.noisy or 2 * reader.noisy_samples > reader.count)

    def markers(self, chunk: Chunk, rows: Sequence[int]) -> tuple[Marker, ...]:
        """The chunk's own and those of its trigger `rows`. One that comes both ways counts once."""
        triggered = [marker for row in rows for marker in self._read(chunk, row)] if len(chunk.stamps) else []
        both = [*((marker, True) for marker in triggered), *((marker, False) for marker in chunk.markers)]
        return tuple(marker for marker, is_trigger in both if self._is_new(marker, is_trigger))

    def _read(self, chunk: Chunk, row: int) -> list[Marker]:
        if row not in self._readers:
            self._readers[row] = TriggerReader(self._sfreq)
            if self._first is not None:
                self._readers[row].push(self._first[row])
                self._readers[row].flush()
        first = self._readers[row].count
        # An event may lie a sample or two before the chunk that settles it.
        return [
            Marker(float(chunk.stamps[max(at - first, 0)]) + min(at - first, 0) / self._sfreq, label)
            for at, label in self._readers[row].push(chunk.samples[row])
        ]

    def _is_new(self, marker: Marker, is_trigger: bool) -> bool:
        if not marker.label.isdecimal():
            return True
        self._latest[marker.label, is_trigger] = marker.time
        other = self._latest.get((marker.label, not is_trigger))
        return other is None or abs(marker.time - other) > ECHO_S


class Acquisition:
    """`read` belongs to the engine's thread. Any thread may look at the rest."""

    def __init__(self, source: Source, montage: Montage, key: str = "", first_samples: Floats | None = None) -> None:
        self.source = source
        self.info = source.info
        self.montage = montage
        self.key = key  # under which the montage is remembered
        self.kept = min(round(RECENT_S * self.info.sfreq), _RECENT_VALUES // len(montage.channels))
        self._samples = History(len(montage.channels), self.kept)
        self._stamps = History(1, self.kept)
        self._markers: deque[Marker] = deque(maxlen=500)
        self._mutex = threading.Lock()
        self._last_delivery_at: float | None = None
        self._latency_s: float | None = None
        self._lost = 0
        self._waits_s: deque[float] = deque(maxlen=200)  # between deliveries
        self._triggers = LiveTriggers(self.info.sfreq, first_samples)
        self.silent = False
        self.newest_stamp = -np.inf
        self.bad: frozenset[str] = frozenset()  # the channels that the experimenter has given up for this session

    def read(self, now: float) -> Chunk:
        """In µV, rounded as the recording will be, so that the decoder sees what a replay would."""
        chunk = self.source.read(now)
        if len(chunk.stamps) and self._last_delivery_at is not None and not self.silent:
            self._waits_s.append(now - self._last_delivery_at)
        if len(chunk.stamps) or self._last_delivery_at is None:
            self._last_delivery_at = now
        self.silent = now - self._last_delivery_at > SILENT_S
        if rows := self.montage.trigger_rows:
            chunk = replace(chunk, markers=self._triggers.markers(chunk, rows))
        if len(chunk.stamps):
            with np.errstate(over="ignore"):
                rounded = np.multiply(chunk.samples, self.montage.uv_per_unit, dtype=np.float64).astype(np.float32)
            rounded[rows] = chunk.samples[rows]
            chunk = replace(chunk, samples=rounded)
            self.newest_stamp = float(chunk.stamps[-1])
            age_s = max(0.0, now - self.newest_stamp)
            self._latency_s = age_s if self._latency_s is None else 0.98 * self._latency_s + 0.02 * age_s
        with self._mutex:
            self._samples.append(chunk.samples)
            self._stamps.append(chunk.stamps[None])
            self._markers += chunk.markers
        self._lost += sum(lost_samples(marker.label) for marker in chunk.markers)
        return chunk

    def announce(self, marker: Marker) -> None:
        """Show a paradigm's marker to the source and on the scope."""
        self.source.follow(marker)
        with self._mutex:
            self._markers.append(marker)

    def recent(self, seconds: float) -> Recent:
        count = round(seconds * self.info.sfreq)
        with self._mutex:
            return Recent(
                self._samples.newest(count),
                self._stamps.newest(count)[0],
                self._samples.end,
                list(self._markers),
            )

    @property
    def eeg_rows(self) -> list[int]:
        """Without the bad channels."""
        return [row for row in self.montage.eeg_rows if self.montage.names[row] not in self.bad]

    @property
    def n_samples(self) -> int:
        """How many have come since connecting."""
        return self._samples.end

    @property
    def health(self) -> StreamHealth:
        with self._mutex:
            steps = np.diff(self._stamps.newest(round(20 * self.info.sfreq))[0])
        measured_hz = None
        if (spare := len(steps) - round(3 * self.info.sfreq)) > 0:
            steps = steps[min(spare, len(steps) // 2) :]  # the first seconds are stamped at the declared rate
            measured_hz = float(1 / steps[steps < 1.8 * np.median(steps)].mean())
        off = measured_hz is not None and abs(measured_hz / self.info.sfreq - 1) > _RATE_TOLERANCE
        return StreamHealth(measured_hz, self._lost, self._latency_s, self.silent, off, self._clump_s())

    def _clump_s(self) -> float | None:
        """The wait that most of the time passes in. One stall is none, and nor are the pieces of one clump."""
        waits_s = np.sort(self._waits_s.copy())[:-1]
        if len(waits_s) < 2:
            return None
        return float(waits_s[np.searchsorted(waits_s.cumsum(), waits_s.sum() / 2)])

    def unit_warning(self) -> str:
        """Empty unless the unit is a guess."""
        montage = self.montage
        if not montage.unit_guessed:
            return ""
        if self.info.uv_per_unit:
            return correction_warning(self.info.uv_per_unit, montage.uv_per_unit)
        return f"The device states no unit; {unit_name(montage.uv_per_unit)} is a guess from the signal's size."

    def clump_warning(self) -> str:
        """Empty unless a live device holds its samples back."""
        clump_s = self._clump_s() if self.info.clump_remedy else None
        if clump_s is None or clump_s <= _LONG_CLUMP_S:
            return ""
        return f"Samples come in clumps every {clump_s:.2f} s, so feedback is up to that late. {self.info.clump_remedy}"

    def guesses(self) -> list[str]:
        """On the channels' types, unless the montage has overruled them."""
        as_guessed = tuple(channel.type for channel in self.montage.channels) == self.info.types
        return list(self.info.guesses) if as_guessed else []

    def remarks(self) -> list[str]:
        """On a replayed file, on marker streams and on triggers."""
        noisy = (self.montage.names[row] for row in self.montage.trigger_rows if self._triggers.is_noisy(row))
        return [*self.info.warnings, *self.source.notes(), *map(noise_warning, noisy)]

    def warnings(self) -> list[str]:
        """All that the experimenter should know about this stream."""
        health = self.health
        said = [*self.remarks(), *self.guesses()]
        said += filter(None, (self.unit_warning(), self.clump_warning()))
        if health.rate_is_off:
            said.append(f"The device declares {self.info.sfreq:g} Hz but delivers {health.measured_hz:.1f} Hz.")
        if health.lost:
            said.append(f"{health.lost} samples were lost on the way from the device.")
        return said


def acquire(device: Device, seed: int, preferences: Preferences) -> Acquisition:
    """Open a device, make sure that it sends, and give it its remembered montage or a suggested one."""
    source = open_device(device, seed)
    try:
        first = _first_samples(source) if device.keeps_own_time else np.empty((len(source.info.labels), 0))
    except BaseException:
        source.close()
        raise
    key = f"montage/{kind_of(device)}/{_remembered_name(source.info)}{device.montage_variant}"
    with suppress(ValidationError):
        remembered = Montage.model_validate(preferences.get(key))
        if remembered.fits(source.info):
            return Acquisition(source, remembered, key, first)
    return Acquisition(source, Montage.suggested(source.info, first), key, first)


def _remembered_name(info: SourceInfo) -> str:
    """A file's name may be a person's, and so is not written down."""
    return hashlib.sha256(info.name.encode(errors="replace")).hexdigest()[:16] if info.replayed else info.name


def _first_samples(source: Source) -> Floats:
    """They serve to guess the channels' types and the unit, and are then dropped, together with any backlog."""
    deadline = host_time() + _FIRST_SAMPLES_TIMEOUT_S
    parts = []
    while host_time() < deadline:
        time.sleep(0.02)
        parts.append(source.read(host_time()).samples)
        # While a backlog drains, samples come much faster than the rate.
        if parts[-1].shape[1] > 2 * source.info.sfreq:
            continue
        enough = sum(part.shape[1] for part in parts) >= _FIRST_SAMPLES_S * source.info.sfreq
        if enough and len(parts) * 0.02 >= _FIRST_SAMPLES_S:
            break
    first = np.hstack(parts)
    source.recognise(first)
    source.restart_timebase()
    if not first.shape[1]:
        raise DeviceError(
            f"{source.info.name} is connected but sent nothing for {_FIRST_SAMPLES_TIMEOUT_S:g} s. "
            "Check that the amplifier is on and streaming."
        )
    return first
