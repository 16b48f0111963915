"""The Lab Streaming Layer (LSL) device: one EEG stream, and the marker streams beside it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pylsl
from pydantic import Field

from devices.amplifiers.lsl_inlets import NO_ANSWER, SEARCH_S, MarkerInlets, SignalInlet, is_signal
from devices.channels.type_guessing import counter_row, guess_types, interpolation_flag_row
from devices.channels.units import stated_scale
from devices.errors import DeviceError
from devices.markers.marker_streams import split_choice
from devices.recording import check_limits, true_spans
from devices.source import BAD, Chunk, Device, Floats, Found, Marker, Source, SourceInfo, host_time
from devices.timebase import Timebase
from devices.timing.lsl_timestamps import LslClock
from devices.timing.sample_counters import SampleCounter, counter_step

_CLUMP_REMEDY = (
    "Choose a smaller chunk size in the streaming program. With a USB dongle, set its latency timer to 1 ms."
)


class LslDevice(Device):
    """The settings for an LSL amplifier: the name of its stream, and the marker streams to record."""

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
        description="Their names, joined by +. * takes all; empty takes none. Cues:2 reads the second column.",
    )
    cues: bool = Field(
        False,
        title="Follow its cues",
        description="Another program cues the subject, and sends markers or triggers.",
    )

    @classmethod
    def find(cls) -> list[Found]:
        signals = list(filter(is_signal, pylsl.resolve_streams(SEARCH_S)))
        return sorted(
            Found(s.name(), f"{s.channel_count()} channels at {s.nominal_srate():g} Hz on {s.hostname()}")
            for name in {stream.name() for stream in signals}
            for s in _eeg_called(signals, name)
        )

    def open(self, seed: int) -> Source:
        streams = pylsl.resolve_streams(SEARCH_S)
        if not _eeg_called(streams, self.name):
            streams = pylsl.resolve_streams(2 * SEARCH_S)
        chosen = dict(split_choice(choice) for choice in self.markers.split("+") if choice.strip())
        _check_exists(streams, self.name, "the amplifier's LSL program")
        for name in sorted(chosen.keys() - {"*"}):
            _check_exists(streams, name, "the program that sends these markers")
        signal = self._signal_among(streams)
        check_limits(f"The LSL stream {self.name!r}", signal.channel_count(), signal.nominal_srate())
        markers = MarkerInlets(streams, None if "*" in chosen else chosen)
        try:
            source = LslSource(signal, SignalInlet(signal), markers, gives_cues=self.cues)
        except NO_ANSWER as error:
            markers.close()
            raise DeviceError(
                f"The LSL stream {self.name!r} was found but does not answer. Restart its program, and check the "
                "firewall."
            ) from error
        if self.cues and not markers.names and "trigger" not in source.info.types:
            source.close()
            raise DeviceError("There is no LSL marker stream or trigger channel to take cues from. Start one first.")
        return source

    def _signal_among(self, streams: Sequence[Any]) -> Any:
        if not (matches := _eeg_called(streams, self.name)):
            raise DeviceError(f"The LSL stream {self.name!r} holds markers, not EEG. Choose the amplifier's stream.")
        if len(matches) > 1:
            hosts = ", ".join(stream.hostname() for stream in matches)
            raise DeviceError(f"Several LSL streams are called {self.name!r} (on {hosts}). Stop or rename all but one.")
        return matches[0]


def _eeg_called(streams: Sequence[Any], name: str) -> list[Any]:
    """Return the signal streams with this name, and of those only the streams of type EEG if there are any.

    muse-lsl gives its EEG, motion and pulse streams one name.
    """
    signals = [stream for stream in streams if stream.name() == name and is_signal(stream)]
    return [stream for stream in signals if stream.type().upper() == "EEG"] or signals


def _check_exists(streams: Sequence[Any], name: str, sender: str) -> None:
    if name not in (names := {stream.name() for stream in streams}):
        raise DeviceError(
            f"No LSL stream is called {name!r}. Streams found: {', '.join(sorted(names)) or 'none'}. "
            f"Start {sender}, and check the name and the firewall."
        )


class LslSource(Source):
    """An open LSL signal stream with its marker streams, with all timestamps corrected to the host clock."""

    def __init__(self, stream: Any, signal: SignalInlet, markers: MarkerInlets, *, gives_cues: bool) -> None:
        self._signal = signal
        self._markers = markers
        labels = tuple(channel.label for channel in signal.channels)
        self.info = SourceInfo(
            stream.name(),
            stream.nominal_srate(),
            labels,
            is_eeg=(),
            gives_cues=gives_cues,
            live_triggers=True,
            clump_remedy=_CLUMP_REMEDY,
        )
        self._timebase = Timebase(self.info.sfreq, len(labels))
        self._interpolation_flag_row = interpolation_flag_row(labels)
        self._early: tuple[Floats, Floats] | None = None  # what `wait` has pulled and `read` has not yet returned
        self.recognise(np.empty((len(labels), 0)))
        self._clock = LslClock(pylsl.local_clock)

    def recognise(self, samples: Floats) -> None:
        channels = self._signal.channels
        labels = self.info.labels
        types, guesses = guess_types(labels, [channel.type for channel in channels], samples)
        scales = [stated_scale(channel.unit, channel.scaling_factor) for channel in channels]
        common = next((scale for scale, kind in zip(scales, types, strict=True) if scale and kind == "eeg"), None)
        self._counter_row = row = counter_row(labels, types, samples)
        self._timebase.counter = None if row is None else SampleCounter(step=counter_step(samples[row]) or 1)
        # The montage has one unit, so voltages in another are brought to it here.
        voltages = (scale if kind in ("eeg", "eog", "emg") else None for scale, kind in zip(scales, types, strict=True))
        factors = np.array([[scale / common if scale and common else 1.0] for scale in voltages])
        self._factors = factors if (factors != 1).any() else None
        self.info = replace(
            self.info,
            is_eeg=tuple(kind == "eeg" for kind in types),
            types=tuple(types),
            uv_per_unit=common,
            guesses=tuple(guesses),
            counts_samples=row is not None,
        )

    def restart_timebase(self) -> None:
        if self._timebase.was_misled:
            self._timebase = Timebase(self.info.sfreq, len(self.info.labels), self._timebase.counter)

    def notes(self) -> list[str]:
        return list(self._markers.notes.copy().values())

    def marker_streams(self) -> list[str]:
        return self._markers.names

    def wait(self, seconds: float) -> None:
        if self._early is None:
            self._early = self._signal.pull(seconds)

    def read(self, now: float) -> Chunk:
        rows, stamps = self._signal.pull() if self._early is None else self._early
        self._early = None
        samples = rows.T if self._factors is None else rows.T * self._factors
        # `devices.timing.lsl_timestamps` lists the corrections that the stamps go through from here on.
        ahead_s = self._clock.ahead_s()
        chunk = self._timebase.push(
            samples,
            stamps,
            host_time(),
            correction_s=self._signal.correction_s - ahead_s,
            counts=None if self._counter_row is None else samples[self._counter_row],
            markers=[Marker(time - ahead_s, label) for time, label in self._markers.pull()],
        )
        if self._interpolation_flag_row is None:
            return chunk
        spans = true_spans(chunk.samples[self._interpolation_flag_row] > 0)
        bad = (
            Marker(float(chunk.stamps[start]), f"{BAD}{(end - start) / self.info.sfreq:.4f}") for start, end in spans
        )
        return replace(chunk, markers=(*chunk.markers, *bad))

    def close(self) -> None:
        self._markers.close()
        self._signal.close()
