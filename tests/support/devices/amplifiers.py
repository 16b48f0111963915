"""Imitations of real amplifiers, as their drivers and connectors deliver them, on a virtual clock.

docs/amplifiers.md says what each is modelled on.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np
from brainflow import BrainFlowError

from devices.amplifiers import brainflow, lsl
from devices.amplifiers.brainflow_boards import board_rows
from devices.amplifiers.lsl_inlets import ChannelDescription
from devices.source import Marker
from devices.timing import lsl_timestamps

START_S, UNIX_S, CUE_EVERY_S = 1000.0, 1.7e9, 4
NOISE_UV = 10 * np.random.default_rng(0).standard_normal((128, 997))
CAP = ("F3", "F4", "C3", "Cz", "C4", "Pz")


def pulse(code, since):
    return np.where(since < 5, code, 0)


def skewed(code, since):
    """The lowest line rises a sample early and falls a sample late, under BioSemi's status bits."""
    return -8192000 + np.where((since == 0) | (since == 8), code & 1, np.where(since < 8, code, 0))


def changes_only(code, since):
    return np.where(since == 0, code, np.where(since == 5, 0, -1))


def ganglion_2(n):
    return np.where(n % 201, 100 + (n % 201 + 1) // 2, 0)


@dataclass(frozen=True)
class Profile:
    board: str = ""  # BrainFlow's; without one it is an LSL connector
    sfreq: float = 0
    channels: tuple = ()  # each a `ChannelDescription`, and what it carries
    eeg: tuple = ()  # the names that a decoder should get
    per_uv: float = 1.0
    offset_uv: float = 0.0
    counter: Callable | None = None
    trigger: Callable | None = None
    marker_stream: bool = False
    packet: int = 1  # samples that travel together
    jitter_s: float = 0.002
    stamps: str = "parsed"  # or "interpolated" between packets, or "backdated" from a chunk's push
    parsing_s: float = 3e-6
    losses: dict = field(default_factory=dict)  # from the first lost sample to the count
    codes: tuple = (3, 5)


def described(labels, carries, kind="EEG", unit="microvolts", scaling_factor=""):
    return tuple((ChannelDescription(label, kind, unit, scaling_factor), carries) for label in labels)


def numbered(count):
    return tuple(f"Ch{number}" for number in range(1, count + 1))


_CYTON = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
_BANKS = tuple(f"{bank}{wire}" for bank in "ABC" for wire in range(1, 33))
PROFILES = {
    "Cyton": Profile(
        "cyton",
        eeg=_CYTON,
        counter=lambda n: n % 256,
        packet=120,
        parsing_s=100e-6,
        jitter_s=0.004,
        losses={5000: 3, 50_000: 286, 120_000: 256},
    ),
    "Daisy": Profile(
        "cyton_daisy",
        eeg=(*_CYTON, "F7", "F8", "F3", "F4", "T7", "T8", "P3", "P4"),
        counter=lambda n: 2 * n % 256,
        packet=60,
        parsing_s=45e-6,
        losses={5000: 1, 50_000: 140},
    ),
    "Ganglion, firmware 2": Profile(
        "ganglion", eeg=numbered(4), counter=ganglion_2, packet=2, jitter_s=0.015, losses={4014: 9, 20_121: 2}
    ),
    "Ganglion, firmware 3": Profile(
        "ganglion_native",
        eeg=numbered(4),
        counter=lambda n: 100 + n // 2 % 100,
        packet=2,
        jitter_s=0.015,
        losses={4196: 8, 20_000: 480},
    ),
    "Muse": Profile(
        "muse_2",
        eeg=("TP9", "AF7", "AF8", "TP10"),
        counter=lambda n: (65_000 + n // 12) % 65_536,
        packet=12,
        jitter_s=0.03,
        stamps="interpolated",
        losses={6420: 24, 12_000: 12, 60_000: 480},
    ),
    "Unicorn": Profile(
        "unicorn",
        eeg=("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"),
        offset_uv=2e5,
        counter=lambda n: 1 + n,
        packet=4,
        jitter_s=0.02,
        losses={5000: 1, 50_000: 480},
    ),
    "ANT": Profile(
        "ant_neuro_ee_430", eeg=numbered(8), per_uv=1e-6, counter=lambda n: n, trigger=pulse, packet=8, losses={9000: 7}
    ),
    "Unicorn over LSL": Profile(
        sfreq=250,
        channels=sum(
            (described([""] * n, what, "", "") for n, what in ((8, "eeg"), (7, "other"), (1, "counter"), (1, "other"))),
            (),
        ),
        eeg=numbered(8),
        offset_uv=2e5,
        counter=lambda n: 1 + n,
        marker_stream=True,
        packet=4,
        jitter_s=0.02,
        losses={5000: 2},
    ),
    "Emotiv": Profile(
        sfreq=128,
        channels=(
            *described(["Timestamp"], "time"),
            *described(["Counter"], "counter"),
            *described(["Interpolate"], "zero"),
            *described(["AF3", "FC5", "T7", "FC6"], "eeg"),
            *described(["HardwareMarker"], "trigger"),
        ),
        eeg=("AF3", "FC5", "T7", "FC6"),
        offset_uv=4200,
        counter=lambda n: n % 128,
        trigger=pulse,
        packet=4,
        jitter_s=0.01,
        stamps="backdated",
        losses={3000: 4, 30_080: 128},
    ),
    "BioSemi": Profile(
        sfreq=512,
        channels=(
            *described(["Trig1"], "trigger", "Trigger"),
            *described(_BANKS, "eeg"),
            *described(["EX1"], "other", "EXG"),
            *described(["AUX1"], "other", "AUX"),
            *described(["AIB1"], "other", "Analog"),
        ),
        eeg=tuple(f"Bank {label}" if label[0] == "C" else label for label in _BANKS),
        offset_uv=-15_000,
        trigger=skewed,
        packet=16,
        jitter_s=0.001,
        stamps="backdated",
        losses={16_000: 160},
    ),
    "Brain Products LiveAmp": Profile(
        sfreq=500,
        channels=(
            *described(CAP, "eeg"),
            *described(["ACC_X"], "other", "ACC", "milliGs"),
            *described(["SampleCounter"], "counter", "SampleCounter", ""),
            *described(["DeviceTrigger"], "no change", "Trigger", "integer"),
            *described(["STETriggerIn"], "trigger", "Trigger", "integer"),
        ),
        eeg=CAP,
        counter=lambda n: np.float32(2**24 - 100_000 + n),
        trigger=changes_only,
        marker_stream=True,
        packet=10,
        stamps="backdated",
        losses={9000: 10},
    ),
    "Brain Products BrainAmp": Profile(
        sfreq=500,
        channels=(*described(CAP, "eeg", scaling_factor="0.1"), *described(["triggerStream"], "trigger", unit="code")),
        eeg=CAP,
        per_uv=10,
        trigger=changes_only,
        packet=32,
        stamps="backdated",
    ),
    "ANT over LSL": Profile(
        sfreq=500,
        channels=described([f"Ch{n}" for n in range(8)], "eeg"),
        eeg=tuple(f"Ch{n}" for n in range(8)),
        per_uv=1e-6,
        marker_stream=True,
        packet=8,
        stamps="backdated",
    ),
}


class Imitation:
    """Its crystal is 100 ppm slow. The wall clock gains 50 ppm, and is set by half a second, forth and back."""

    def __init__(self, profile, seconds, monkeypatch, seed=0):
        self.profile, self.now, self.commands = profile, START_S, []
        self.rows = board_rows(profile.board) if profile.board else None
        self.sfreq = self.rows["sampling_rate"] if self.rows else profile.sfreq
        lost = [n for first, count in profile.losses.items() for n in range(first, first + count)]
        self.numbers = np.setdiff1d(np.arange(round(seconds * self.sfreq)), lost, assume_unique=True)
        self.numbers = self.numbers[: len(self.numbers) // profile.packet * profile.packet]
        self.times = START_S + self.numbers / self.sfreq * (1 + 1e-4)
        ends = self.times[profile.packet - 1 :: profile.packet]
        delivered = np.maximum.accumulate(ends + np.random.default_rng(seed).uniform(0, profile.jitter_s, len(ends)))
        self._stamps, self.arrivals = self._stamped(delivered)
        self._given = self._cued = 0
        self.cues = np.flatnonzero((self.numbers % round(CUE_EVERY_S * self.sfreq) == 77) & (self.times > START_S + 5))
        for module in (brainflow, lsl, lsl_timestamps):
            monkeypatch.setattr(module, "host_time", lambda: self.now)
        monkeypatch.setattr(lsl, "pylsl", SimpleNamespace(local_clock=lambda: self.now))
        monkeypatch.setattr(brainflow, "time", SimpleNamespace(time=lambda: self.wall(self.now), sleep=self.sleep))

    def _stamped(self, delivered):
        profile, within = self.profile, np.arange(self.profile.packet)
        if profile.stamps == "parsed":
            parsed = (delivered[:, None] + profile.parsing_s * within).ravel()
            return (parsed := np.maximum.accumulate(parsed)), parsed
        steps = np.diff(delivered, prepend=START_S)[:, None] / profile.packet
        steps = steps if profile.stamps == "interpolated" else 1 / self.sfreq
        return (delivered[:, None] - steps * within[::-1]).ravel(), delivered.repeat(profile.packet)

    @staticmethod
    def wall(time):
        return UNIX_S + time * (1 + 50e-6) + 0.5 * (time > START_S + 600) - 0.5 * (time > START_S + 1200)

    def sleep(self, seconds):
        self.now += seconds

    def code_at(self, numbers):
        return np.take(self.profile.codes, numbers // round(CUE_EVERY_S * self.sfreq) % 2)

    def microvolts(self, numbers, n_channels=None):
        return NOISE_UV[: n_channels or len(self.profile.eeg), numbers % NOISE_UV.shape[1]] + self.profile.offset_uv

    def polls(self):
        """Each comes in the middle of a delivery or just after one: all of them at first, and then a few a second."""
        packet = self.profile.packet
        moments = np.unique([self.arrivals[packet // 3 :: packet] + 1e-6, self.arrivals[packet - 1 :: packet] + 1e-3])
        early = moments < START_S + 30
        later = moments[~early][:: max(1, round(0.8 * self.sfreq / packet)) | 1]
        return [*moments[early], *later, *moments[-1] + np.arange(1, 4)]

    def _due(self):
        due = slice(self._given, int(np.searchsorted(self.arrivals, self.now, "right")))
        self._given = due.stop
        return self.numbers[due], self._stamps[due]

    def _trigger(self, numbers):
        since = (numbers - 77) % round(CUE_EVERY_S * self.sfreq)
        return self.profile.trigger(self.code_at(numbers), np.where(numbers > 5 * self.sfreq, since, 1000))

    def source(self):
        if self.rows:
            return brainflow.BrainFlowSource(self, self.profile.board, self.profile.board)
        stream = SimpleNamespace(name=lambda: "Amp", nominal_srate=lambda: self.sfreq)
        channels = [channel for channel, _ in self.profile.channels]
        signal = SimpleNamespace(channels=channels, correction_s=0.0, pull=self._pull)
        return lsl.LslSource(stream, signal, SimpleNamespace(pull=self._markers, notes={}), gives_cues=False)

    def _pull(self):
        numbers, stamps = self._due()
        eeg = iter(self.profile.per_uv * self.microvolts(numbers))
        values = {
            "eeg": lambda: next(eeg),
            "other": lambda: np.sin(numbers),
            "zero": lambda: 0 * numbers,
            "no change": lambda: 0 * numbers - 1,
            "time": lambda: UNIX_S + stamps,
            "counter": lambda: self.profile.counter(numbers),
            "trigger": lambda: self._trigger(numbers),
        }
        return np.array([values[carries]() for _, carries in self.profile.channels], np.float32).T, stamps

    def _markers(self):
        first, self._cued = self._cued, int(np.searchsorted(self.times[self.cues], self.now))
        cues = self.cues[first : self._cued] if self.profile.marker_stream else []
        return [Marker(self.times[at], str(self.code_at(self.numbers[at]))) for at in cues]

    # What BrainFlow's BoardShim offers.

    def get_board_data(self):
        (numbers, stamps), rows = self._due(), self.rows
        data = np.zeros((rows["num_rows"], len(numbers)))
        data[rows["eeg_channels"]] = self.profile.per_uv * self.microvolts(numbers)
        data[rows["package_num_channel"]] = self.profile.counter(numbers)
        data[rows["timestamp_channel"]] = self.wall(stamps)
        if self.profile.trigger:
            data[rows["other_channels"][0]] = self._trigger(numbers)
        measuring = {"z": 2, "impedance_mode:1": 1000}.get(self.commands[-1] if self.commands else "")
        if measuring:
            places = rows["resistance_channels"]
            data[places] = measuring * 10 * (1 + np.arange(len(places)))[:, None]
        return data

    def config_board(self, command):
        if command.startswith("impedance_mode") and self.streaming:
            raise BrainFlowError("it is streaming", 1)
        self.commands.append(command)

    def start_stream(self, buffer_size):
        self.streaming = True

    def stop_stream(self):
        self.streaming = False

    def prepare_session(self):
        pass

    release_session = prepare_session
