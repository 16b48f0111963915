"""Lab Streaming Layer: one signal stream, with the marker streams beside it."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

import numpy as np
import pylsl
from pydantic import Field
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from devices.channel_types import channel_type, looks_like_trigger
from devices.errors import DeviceError
from devices.outputs import SOURCE_ID
from devices.recording import check_limits, marker_label
from devices.source import Chunk, Device, Floats, Found, Marker, Source, SourceInfo, host_time
from devices.timebase import Timebase
from devices.units import declared_scale

SEARCH_S = 1.0
TIMEOUT_S = 5.0
_PULL_SAMPLES = 4096


def _is_signal(stream: Any) -> bool:
    return stream.nominal_srate() > 0 and stream.channel_format() != pylsl.cf_string


def _is_others_markers(stream: Any) -> bool:
    return not _is_signal(stream) and stream.channel_count() == 1 and not stream.source_id().startswith(SOURCE_ID)


class LslDevice(Device):
    title: ClassVar[str] = "Lab Streaming Layer"
    summary: ClassVar[str] = (
        "Any amplifier with an LSL connector. Start its streaming program first, then search. "
        "Nothing is sent on the network until you search or connect."
    )
    searches_network: ClassVar[bool] = True

    name: str = Field(min_length=1, title="Stream", description="The name of the EEG stream.")
    markers: str = Field(
        "*",
        title="Marker streams",
        description="Names of the marker streams to record, joined by +. * takes all; empty takes none.",
    )
    cues: bool = Field(
        False,
        title="Follow its cues",
        description="Another program cues the subject, and sends markers or triggers.",
    )

    @classmethod
    def find(cls) -> list[Found]:
        return sorted(
            Found(s.name(), f"{s.channel_count()} channels at {s.nominal_srate():g} Hz on {s.hostname()}")
            for s in pylsl.resolve_streams(SEARCH_S)
            if _is_signal(s)
        )

    def open(self, seed: int) -> Source:
        streams = pylsl.resolve_streams(SEARCH_S)
        if not any(stream.name() == self.name for stream in streams):
            streams = pylsl.resolve_streams(2 * SEARCH_S)
        signal = self._named(streams, self.name)
        if not _is_signal(signal):
            raise DeviceError(f"The LSL stream {self.name!r} holds markers, not EEG. Choose the amplifier's stream.")
        check_limits(f"The LSL stream {self.name!r}", signal.channel_count(), signal.nominal_srate())
        if self.markers.strip() == "*":
            markers = [stream for stream in streams if _is_others_markers(stream)]
        else:
            markers = [self._named(streams, name.strip()) for name in self.markers.split("+") if name.strip()]
        source = LslSource(signal, markers, gives_cues=self.cues)
        if self.cues and not markers and not any(map(looks_like_trigger, source.info.labels)):
            source.close()
            raise DeviceError("There is no LSL marker stream or trigger channel to take cues from. Start one first.")
        return source

    @staticmethod
    def _named(streams: list[Any], name: str) -> Any:
        matches = [stream for stream in streams if stream.name() == name]
        if len(matches) > 1:
            hosts = ", ".join(stream.hostname() for stream in matches)
            raise DeviceError(f"Several LSL streams are called {name!r} (on {hosts}). Stop or rename all but one.")
        if not matches:
            seen = ", ".join(sorted(stream.name() for stream in streams)) or "none"
            raise DeviceError(
                f"No LSL stream is called {name!r}. Streams found: {seen}. Start the amplifier's LSL program, "
                "and check the name and the firewall."
            )
        return matches[0]


class _Inlet:
    """An inlet that finds its stream again by name. liblsl's own recovery would not check the rate."""

    def __init__(self, stream: Any) -> None:
        self.name = stream.name()
        self._shape = (stream.channel_count(), stream.nominal_srate())
        self._resolver: Any = None
        self._attach(stream)

    def _attach(self, stream: Any) -> None:
        inlet = pylsl.StreamInlet(stream, recover=False)
        described = inlet.info(TIMEOUT_S)
        self.correction_s = inlet.time_correction(TIMEOUT_S)
        inlet.open_stream(TIMEOUT_S)
        self._inlet, self.channels = inlet, _described_channels(described)

    def pull(self, timeout_s: float = 0.0) -> tuple[Any, Floats]:
        """(samples, channels) and the sender's stamps; nothing while the stream is away."""
        try:
            if self._resolver is not None:
                self._look_again()
            if self._resolver is None:
                self.correction_s = self._inlet.time_correction(TIMEOUT_S)
                most = _PULL_SAMPLES if self._shape[1] else 256
                return self._inlet.pull_chunk(timeout_s, most, min_samples=1 if timeout_s else None, as_numpy=True)
        except (LostError, LslTimeoutError):
            self._resolver = self._resolver or pylsl.ContinuousResolver(forget_after=2 * SEARCH_S)
        time.sleep(timeout_s)
        return np.empty((0, self._shape[0])), np.empty(0)

    def _look_again(self) -> None:
        stream = next((found for found in self._resolver.results() if found.name() == self.name), None)
        if stream is None:
            return
        if (stream.channel_count(), stream.nominal_srate()) != self._shape:
            raise DeviceError(
                f"The LSL stream {self.name!r} came back with {stream.channel_count()} channels at "
                f"{stream.nominal_srate():g} Hz; it had {self._shape[0]} at {self._shape[1]:g} Hz. Connect again."
            )
        before = self.channels
        self._attach(stream)
        if self.channels != before:
            raise DeviceError(f"The LSL stream {self.name!r} came back with other channels or units. Connect again.")
        self._resolver = None

    def close(self) -> None:
        self._inlet.close_stream()
        self._inlet = self._resolver = None


def _described_channels(info: Any) -> list[tuple[str, str, str]]:
    """Each channel's label, type and unit; blank where the stream describes too few."""
    node, described = info.desc().child("channels").child("channel"), []
    for _ in range(info.channel_count()):
        described.append((node.child_value("label"), node.child_value("type"), node.child_value("unit")))
        node = node.next_sibling()
    return described


@contextmanager
def _answering(name: str) -> Iterator[None]:
    try:
        yield
    except (LostError, LslTimeoutError) as error:
        raise DeviceError(
            f"The LSL stream {name!r} was found but does not answer. Restart its program, and check the firewall."
        ) from error


class LslSource(Source):
    def __init__(self, signal: Any, markers: list[Any], *, gives_cues: bool) -> None:
        self._markers = []
        for stream in markers:
            with _answering(stream.name()):
                self._markers.append(_Inlet(stream))
        with _answering(signal.name()):
            self._signal = _Inlet(signal)
        channels = self._signal.channels
        types = tuple(channel_type(label, kind) for label, kind, _ in channels)
        is_eeg = tuple(kind == "eeg" for kind in types)
        units = (declared_scale(unit) for (_, _, unit), eeg in zip(channels, is_eeg, strict=True) if eeg)
        self.info = SourceInfo(
            name=signal.name(),
            sfreq=signal.nominal_srate(),
            labels=tuple(label for label, _, _ in channels),
            is_eeg=is_eeg,
            types=types,
            uv_per_unit=next(filter(None, units), None),
            gives_cues=gives_cues,
            live_triggers=True,
        )
        self._early: tuple[Any, Floats] | None = None
        self.restart_timebase()
        # An interruption between the two clocks can only lower a reading, so the largest is the truest.
        self._to_host_s = max(host_time() - pylsl.local_clock() for _ in range(5))

    def restart_timebase(self) -> None:
        self._timebase = Timebase(self.info.sfreq, len(self.info.labels))

    def wait(self, seconds: float) -> None:
        self._early = self._early or self._signal.pull(seconds)

    def read(self, now: float) -> Chunk:
        (samples, stamps), self._early = self._early or self._signal.pull(), None
        markers = [
            Marker(stamp + inlet.correction_s + self._to_host_s, _label(values[0]))
            for inlet in self._markers
            for values, stamp in zip(*inlet.pull(), strict=True)
        ]
        correction_s = self._signal.correction_s + self._to_host_s
        return self._timebase.push(samples.T, stamps, now, correction_s=correction_s, markers=markers)

    def close(self) -> None:
        for inlet in (self._signal, *self._markers):
            inlet.close()


def _label(value: Any) -> str:
    return marker_label(value.decode(errors="replace") if isinstance(value, bytes) else value)
