"""Read an open source: scale the samples to µV, decode triggers, keep the newest seconds, and measure the stream."""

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
from classifiers.signal.ring_buffer import RingBuffer
from devices.channels.montage import Montage
from devices.channels.units import correction_warning, unit_name
from devices.errors import DeviceError
from devices.markers.marker_streams import ECHO_S
from devices.markers.triggers import TriggerReader, noise_warning
from devices.registry import kind_of, open_device
from devices.source import Chunk, Device, Floats, Marker, Source, SourceInfo, host_time, lost_samples

SILENT_S = 1.5  # a source that sends no sample for longer is silent
RECENT_S = 30  # how much of the newest signal is kept
_RECENT_VALUES = 1 << 24  # the most values that are kept, over all channels
_FIRST_SAMPLES_S = 0.5
_FIRST_SAMPLES_TIMEOUT_S = 5.0
_RATE_TOLERANCE = 0.01
_LONG_CLUMP_S = 0.1


@dataclass(frozen=True)
class StreamHealth:
    """The measured rate, losses and latency of a stream, as the status bar shows them."""

    measured_hz: float | None  # None until there are three seconds of signal
    lost: int  # the number of samples lost since connecting
    latency_s: float | None  # the age of the newest sample when it was read, as a moving average
    silent: bool  # no sample has come for `SILENT_S`
    rate_is_off: bool  # the measured rate is more than 1 % from the declared rate
    clump_s: float | None  # the usual time from one delivery of samples to the next


class RecentSignal(NamedTuple):
    """The newest stretch of a live signal, with its timestamps and the latest markers."""

    samples: Floats  # (channels, samples), in µV
    stamps: Floats  # (samples,), in seconds on the engine's clock
    end: int  # the number of samples since connecting
    markers: list[Marker]  # the latest 500, of which some may be older than the samples


class LiveTriggers:
    """A reader that turns the trigger channels of a live source into markers."""

    def __init__(self, sfreq: float, first_samples: Floats | None = None) -> None:
        """Start reading at the sampling rate `sfreq`, in Hz.

        `first_samples`, (channels, samples), were read while connecting. They give no markers, but show from the start
        whether a trigger channel holds only noise.
        """
        self._sfreq = sfreq
        self._first = first_samples
        self._readers: dict[int, TriggerReader] = {}
        self._latest: dict[tuple[str, bool], float] = {}  # the last time, by label and by whether a trigger gave it

    def is_noisy(self, row: int) -> bool:
        """Return whether the trigger channel in this row holds noise now, or has held noise for most of the time."""
        reader = self._readers.get(row)
        return reader is not None and (reader.noisy or 2 * reader.noisy_samples > reader.count)

    def markers(self, chunk: Chunk, rows: Sequence[int]) -> tuple[Marker, ...]:
        """Return the markers of the chunk's trigger `rows`, and the chunk's own markers.

        A code that comes both as a trigger and as a marker is returned once.
        """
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
        """Note a marker, and return False if it is a second copy of a numeric code.

        A copy is the same code within `ECHO_S` seconds, once from a trigger channel and once from the source's markers.
        `is_trigger` says that this marker is from a trigger channel.
        """
        if not marker.label.isdecimal():
            return True
        self._latest[marker.label, is_trigger] = marker.time
        other = self._latest.get((marker.label, not is_trigger))
        return other is None or abs(marker.time - other) > ECHO_S


class Acquisition:
    """An open source with its montage, which gives chunks in µV and keeps the newest signal.

    Only the engine's thread may call `read`. Any thread may use the rest.
    """

    def __init__(self, source: Source, montage: Montage, key: str = "", first_samples: Floats | None = None) -> None:
        self.source = source
        self.info = source.info
        self.montage = montage
        self.key = key  # the preference under which the montage is remembered
        # The number of samples per channel that `recent` can return.
        self.kept = min(round(RECENT_S * self.info.sfreq), _RECENT_VALUES // len(montage.channels))
        self._samples = RingBuffer(len(montage.channels), self.kept)
        self._stamps = RingBuffer(1, self.kept)
        self._markers: deque[Marker] = deque(maxlen=500)
        self._mutex = threading.Lock()
        self._last_delivery_at: float | None = None
        self._latency_s: float | None = None
        self._lost = 0
        self._waits_s: deque[float] = deque(maxlen=200)  # between deliveries
        self._triggers = LiveTriggers(self.info.sfreq, first_samples)
        self.silent = False
        self.newest_stamp = -np.inf
        self.bad: frozenset[str] = frozenset()  # the channels that the experimenter has marked as bad for this session

    def read(self, now: float) -> Chunk:
        """Return the samples that have arrived since the last call, in µV, with the markers of any trigger channel.

        The samples are rounded to float32, as in the recording, so that the decoder sees what it would see in a replay.
        Trigger channels are not scaled.
        """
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
        """Pass a run's marker to the source, which may react to it, and keep the marker for `recent` to return."""
        self.source.follow(marker)
        with self._mutex:
            self._markers.append(marker)

    def recent(self, seconds: float) -> RecentSignal:
        """Return the newest `seconds` of signal, or as much of that as is kept."""
        count = round(seconds * self.info.sfreq)
        with self._mutex:
            return RecentSignal(
                self._samples.newest(count),
                self._stamps.newest(count)[0],
                self._samples.end,
                list(self._markers),
            )

    @property
    def eeg_rows(self) -> list[int]:
        """The rows of the EEG channels that are not marked as bad."""
        return [row for row in self.montage.eeg_rows if self.montage.names[row] not in self.bad]

    @property
    def n_samples(self) -> int:
        """The number of samples per channel that have arrived since connecting."""
        return self._samples.end

    @property
    def health(self) -> StreamHealth:
        """The stream's measured sampling rate, with its lost samples, its latency and the time between deliveries.

        The rate is measured on the newest 10 s of timestamps, leaving out gaps. While less than 20 s are kept, it is
        measured on the newer half of them, but on at least 3 s.
        """
        with self._mutex:
            steps = np.diff(self._stamps.newest(round(20 * self.info.sfreq))[0])
        measured_hz = None
        if (spare := len(steps) - round(3 * self.info.sfreq)) > 0:
            steps = steps[min(spare, len(steps) // 2) :]  # the first seconds are stamped at the declared rate
            measured_hz = float(1 / steps[steps < 1.8 * np.median(steps)].mean())
        off = measured_hz is not None and abs(measured_hz / self.info.sfreq - 1) > _RATE_TOLERANCE
        return StreamHealth(measured_hz, self._lost, self._latency_s, self.silent, off, self._clump_s())

    def _clump_s(self) -> float | None:
        """Return the usual time in seconds between two deliveries of samples, or None after too few deliveries.

        This is the median of the waits, each weighted by its length, so that the short waits within one burst of
        deliveries do not count. The longest wait is left out, so that a single stall does not count either.
        """
        waits_s = np.sort(self._waits_s.copy())[:-1]
        if len(waits_s) < 2:
            return None
        return float(waits_s[np.searchsorted(waits_s.cumsum(), waits_s.sum() / 2)])

    def unit_warning(self) -> str:
        """Return a warning if the signal's unit is a guess, and otherwise an empty string."""
        montage = self.montage
        if not montage.unit_guessed:
            return ""
        if self.info.uv_per_unit:
            return correction_warning(self.info.uv_per_unit, montage.uv_per_unit)
        return f"The device states no unit; {unit_name(montage.uv_per_unit)} is a guess from the signal's size."

    def clump_warning(self) -> str:
        """Return a warning if a live device's samples arrive in bursts over 0.1 s apart, or else an empty string."""
        clump_s = self._clump_s() if self.info.clump_remedy else None
        if clump_s is None or clump_s <= _LONG_CLUMP_S:
            return ""
        return f"Samples come in clumps every {clump_s:.2f} s, so feedback is up to that late. {self.info.clump_remedy}"

    def guesses(self) -> list[str]:
        """Return a sentence for each channel type that the source guessed, unless the montage has changed any type."""
        as_guessed = tuple(channel.type for channel in self.montage.channels) == self.info.types
        return list(self.info.guesses) if as_guessed else []

    def remarks(self) -> list[str]:
        """Return the source's own messages, such as those on its marker streams, and any warnings of noisy triggers."""
        noisy = (self.montage.names[row] for row in self.montage.trigger_rows if self._triggers.is_noisy(row))
        return [*self.info.warnings, *self.source.notes(), *map(noise_warning, noisy)]

    def warnings(self) -> list[str]:
        """Return all messages for the experimenter on this stream.

        They cover the source's own remarks, noisy trigger channels, guessed channel types, a guessed unit, samples that
        arrive in bursts, a sampling rate that differs from the declared rate, and lost samples.
        """
        health = self.health
        said = [*self.remarks(), *self.guesses()]
        said += filter(None, (self.unit_warning(), self.clump_warning()))
        if health.rate_is_off:
            said.append(f"The device declares {self.info.sfreq:g} Hz but delivers {health.measured_hz:.1f} Hz.")
        if health.lost:
            said.append(f"{health.lost} samples were lost on the way from the device.")
        return said


def acquire(device: Device, seed: int, preferences: Preferences) -> Acquisition:
    """Open a device, and return its acquisition with the montage from `preferences`, or else a suggested montage.

    A device that keeps its own time, such as an amplifier, must send samples within 5 s, or `DeviceError` is raised.
    """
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
    """Return the source's name for a preference key. A replayed file's name may name a person, so it is hashed."""
    return hashlib.sha256(info.name.encode(errors="replace")).hexdigest()[:16] if info.replayed else info.name


def _first_samples(source: Source) -> Floats:
    """Read half a second, and any backlog, and return it as (channels, samples). Raises if the source sends nothing.

    These samples serve to guess the channels' types and the unit. They are not recorded.
    """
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
