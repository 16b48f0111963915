"""LSL inlets that reconnect when their streams come back: one for the signal, and a changing set for markers."""

import threading
import time
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from devices.errors import DeviceError
from devices.markers import marker_streams
from devices.markers.marker_streams import MarkerColumn
from devices.outputs.lsl_outlets import SOURCE_ID
from devices.source import Floats, Marker
from devices.threads import start_thread

SEARCH_S = 1.0
NO_ANSWER = (LostError, LslTimeoutError)
_TIMEOUT_S = 5.0
_MARKER_TIMEOUT_S = 2.0
_LOOK_EVERY_S = 0.1
_PULL_SAMPLES = 4096


class ChannelDescription(NamedTuple):
    """One channel's entry in an LSL stream's description. The fields are named as its XML elements are."""

    label: str
    type: str
    unit: str
    scaling_factor: str


def is_signal(stream: Any) -> bool:
    """Return whether an LSL stream, given as its `pylsl.StreamInfo`, holds a regularly sampled signal."""
    is_text = stream.channel_format() == pylsl.cf_string
    return marker_streams.is_signal(stream.type(), stream.nominal_srate(), is_text=is_text)


def _is_foreign_marker_stream(stream: Any) -> bool:
    """Return whether an LSL stream holds markers, and is not one of Rolandic's own outputs."""
    about = (stream.type(), stream.nominal_srate(), stream.channel_count())
    holds = marker_streams.holds_markers(*about, is_text=stream.channel_format() == pylsl.cf_string)
    return holds and not stream.source_id().startswith(SOURCE_ID)


def _attach(stream: Any, timeout_s: float) -> tuple[Any, list[ChannelDescription], float]:
    """Open an inlet, and return it with its channels and its `time_correction` in seconds.

    liblsl's own recovery of lost streams is off, because it would not check the sampling rate.
    """
    inlet = pylsl.StreamInlet(stream, recover=False)
    inlet.open_stream(timeout_s)  # first, since nothing is sent before it
    info = inlet.info(timeout_s)
    node = info.desc().child("channels").child("channel")
    channels = []
    for _ in range(info.channel_count()):
        channels.append(ChannelDescription(*map(node.child_value, ChannelDescription._fields)))
        node = node.next_sibling()
    return inlet, channels, inlet.time_correction(timeout_s)


class SignalInlet:
    """An inlet for the signal stream, which finds the stream again by name and type if it is lost.

    `correction_s` is liblsl's latest `time_correction`, the offset from the sender's LSL clock to this computer's.
    """

    def __init__(self, stream: Any) -> None:
        self._name, self._type = stream.name(), stream.type()
        self._shape = (stream.channel_count(), stream.nominal_srate())
        self._resolver: Any = None
        self._inlet, self.channels, self.correction_s = _attach(stream, _TIMEOUT_S)

    def pull(self, timeout_s: float = 0.0) -> tuple[Floats, Floats]:
        """Return the new samples, (samples, channels), and the sender's uncorrected stamps, (samples,).

        Waits at most `timeout_s` for a first sample. Both arrays are empty while the stream is lost.
        """
        try:
            if self._resolver is not None:
                self._look_again()
            if self._resolver is None:
                self.correction_s = self._inlet.time_correction(_TIMEOUT_S)
                least = 1 if timeout_s else None
                return self._inlet.pull_chunk(timeout_s, _PULL_SAMPLES, min_samples=least, as_numpy=True)
        except NO_ANSWER:
            if self._resolver is None:
                self._resolver = pylsl.ContinuousResolver(forget_after=2 * SEARCH_S)
        time.sleep(timeout_s)
        return np.empty((0, self._shape[0])), np.empty(0)

    def _look_again(self) -> None:
        """Reconnect if the lost stream is back. Raise `DeviceError` if its channels or its rate have changed."""
        same = (found for found in self._resolver.results() if (found.name(), found.type()) == (self._name, self._type))
        if (stream := next(same, None)) is None:
            return
        if (stream.channel_count(), stream.nominal_srate()) != self._shape:
            raise DeviceError(
                f"The LSL stream {self._name!r} came back with {stream.channel_count()} channels at "
                f"{stream.nominal_srate():g} Hz; it had {self._shape[0]} at {self._shape[1]:g} Hz. Connect again."
            )
        self._inlet, channels, self.correction_s = _attach(stream, _TIMEOUT_S)
        if channels != self.channels:
            raise DeviceError(f"The LSL stream {self._name!r} came back with other channels or units. Connect again.")
        self._resolver = None

    def close(self) -> None:
        self._inlet.close_stream()
        self._inlet = self._resolver = None


class _MarkerInlet(NamedTuple):
    name: str
    uid: str
    inlet: Any
    column: MarkerColumn


class MarkerInlets:
    """The inlets of all wanted marker streams, including streams that start late or start again.

    A background thread finds and opens those streams, so that the EEG never waits.
    """

    def __init__(self, streams: Sequence[Any], chosen: Mapping[str, int | None] | None) -> None:
        """Open the wanted marker streams among `streams`, and start to look for more.

        `chosen` maps each wanted stream's name to its column, or to None if the column is to be guessed. If `chosen`
        itself is None, all marker streams of other programs are wanted.
        """
        self.notes: dict[str, str] = {}  # the latest message for the experimenter, by the stream's name
        self._chosen = chosen
        self._inlets: deque[_MarkerInlet] = deque()
        self._tried_at: dict[str, float] = {}
        self._joined: set[str] = set()
        self._closing = threading.Event()
        for stream in filter(self._is_wanted, streams):
            self._join(stream)
        self._failures: list[Exception] = []
        self._thread = start_thread("markers", self._keep_looking, self._failures.append)

    @property
    def names(self) -> list[str]:
        """The sorted names of the marker streams that are open now."""
        return sorted({each.name for each in self._inlets.copy()})

    def _is_wanted(self, stream: Any) -> bool:
        if self._chosen is None:
            return _is_foreign_marker_stream(stream)
        return stream.name() in self._chosen and not is_signal(stream)

    def _join(self, stream: Any, note: str = "") -> None:
        """Open an inlet for a marker stream, and put `note` in `notes`. If that fails, the reason is noted instead."""
        name = stream.name()
        self._tried_at[stream.uid()] = time.monotonic()
        try:
            inlet, channels, _ = _attach(stream, _MARKER_TIMEOUT_S)
        except NO_ANSWER:
            self.notes.setdefault(name, f"The marker stream {name} does not answer. Check the firewall.")
            return
        if (column := (self._chosen or {}).get(name)) is not None and column >= len(channels):
            self.notes[name] = f"The marker stream {name} has no column {column + 1}, so it is not recorded."
            return
        reader = MarkerColumn([channel.label for channel in channels], stream.nominal_srate(), column)
        self._inlets.append(_MarkerInlet(name, stream.uid(), inlet, reader))
        self._joined.add(name)
        if note:
            self.notes[name] = note

    def _keep_looking(self) -> None:
        if self._chosen == {}:
            return
        resolver = pylsl.ContinuousResolver(forget_after=2 * SEARCH_S)
        while not self._closing.wait(_LOOK_EVERY_S):
            attached = {each.uid for each in self._inlets.copy()}
            for stream in filter(self._is_wanted, resolver.results()):
                rested = time.monotonic() > self._tried_at.get(stream.uid(), 0.0) + 2 * _MARKER_TIMEOUT_S
                if stream.uid() not in attached and rested and not self._closing.is_set():
                    when = "again" if stream.name() in self._joined else "after connecting"
                    doubt = "It is recorded, but may have sent its first markers too soon."
                    self._join(stream, f"The marker stream {stream.name()} started {when}. {doubt}")

    def pull(self) -> list[Marker]:
        """Return the new markers of all streams, with their times on this computer's LSL clock.

        If the search for streams has failed, its error is raised here.
        """
        if self._failures:
            raise self._failures[0]
        markers = []
        for each in self._inlets.copy():
            try:
                correction_s = each.inlet.time_correction(0.0)
                rows, stamps = each.inlet.pull_chunk(0.0, 256, as_numpy=True)
            except LslTimeoutError:
                continue
            except LostError:
                self._inlets.remove(each)
                self.notes[each.name] = f"The marker stream {each.name} has ended. It is recorded if it comes back."
            else:
                markers += each.column.read(rows, stamps + correction_s)
        return markers

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        while self._inlets:
            with suppress(*NO_ANSWER):
                self._inlets.pop().inlet.close_stream()
