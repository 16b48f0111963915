"""The simulated subject as a device. The decoder learns of the cued task only through the signal."""

import math
from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from devices.simulated.artefacts import EyesAndJaw
from devices.simulated.eeg import SimulatedEeg, cap
from devices.source import Chunk, Device, Floats, Marker, Source, SourceInfo


class SimulatedDevice(Device):
    """The settings of the simulated subject: skill, artefacts, cap and sampling rate."""

    title: ClassVar[str] = "Simulated subject"
    summary: ClassVar[str] = (
        "Synthetic EEG that follows the cues, for trying Rolandic without an amplifier. "
        "Its scores say nothing about real people."
    )
    keeps_own_time: ClassVar[bool] = False

    skill: float = Field(
        0.6,
        ge=0,
        le=1,
        title="Skill",
        description="At 0 the signal says nothing about the task; 1 is an expert.",
    )
    gaze: float = Field(0, ge=0, le=1, title="Glancing", description="Above 0, the eyes follow the cues.")
    muscle: float = Field(0, ge=0, le=1, title="Clenching", description="Above 0, the jaw tightens on the cue's side.")
    channels: int = Field(16, ge=3, le=64, title="Channels", description="Electrodes on the cap.")
    sfreq_hz: int = Field(250, ge=128, le=2048, title="Sampling rate", description="Samples a second.")
    mains: Literal["50", "60"] = Field("50", title="Mains hum (Hz)", description="The power line's frequency.")
    sensor_delay_ms: int = Field(
        0, ge=0, le=200, title="Photodiode delay", description="Above 0, adds a sensor channel for the timing check."
    )

    def open(self, seed: int) -> Source:
        return SimulatedSubject(self, seed)


class SimulatedSubject(Source):
    """The source that generates synthetic EEG in µV, and reacts to the paradigm's markers."""

    def __init__(self, settings: SimulatedDevice, seed: int) -> None:
        names = cap(settings.channels)
        self.info = SourceInfo("Simulated subject", settings.sfreq_hz, names, (True,) * len(names), simulated=True)
        self._eeg = SimulatedEeg(names, settings.sfreq_hz, settings.skill, float(settings.mains), seed)
        self._eyes_and_jaw: EyesAndJaw | None = None
        if settings.gaze or settings.muscle:
            rng = np.random.default_rng([seed, 1])
            self._eyes_and_jaw = EyesAndJaw(names, settings.sfreq_hz, settings.gaze, settings.muscle, rng)
        self._sensor_delay_s = settings.sensor_delay_ms / 1000
        self._light_s = -np.inf
        if self._sensor_delay_s:
            self.info = replace(self.info, labels=(*names, "Photodiode"), is_eeg=(*self.info.is_eeg, False))
        self._start: float | None = None
        self._made = self._given = 0
        self._ready = np.empty((len(names), 0))

    def read(self, now: float) -> Chunk:
        if self._start is None:
            self._start = now
        due = max(0, int((now - self._start) * self.info.sfreq) - self._given)
        # Whole blocks, so that the signal of a seed does not depend on how often it is read.
        if self._ready.shape[1] < due:
            blocks = math.ceil((due - self._ready.shape[1]) / self._eeg.block)
            self._ready = np.concatenate([self._ready, *(self._next_block() for _ in range(blocks))], axis=1)
        samples = self._ready[:, :due]
        self._ready = self._ready[:, due:]
        stamps = self._start + np.arange(self._given, self._given + due) / self.info.sfreq
        self._given += due
        if self._sensor_delay_s:
            lit = (stamps >= self._light_s) & (stamps < self._light_s + 0.1)
            samples = np.vstack([samples, np.where(lit, 1000.0, 0.0)])
        return Chunk(samples, stamps)

    def _next_block(self) -> Floats:
        block = self._eeg.next_block()
        first = self._made
        self._made += self._eeg.block
        if self._eyes_and_jaw is None:
            return block
        return block + self._eyes_and_jaw.potentials(np.arange(first, self._made) / self.info.sfreq)

    def follow(self, marker: Marker) -> None:
        if marker.label == "patch":
            self._light_s = marker.time + self._sensor_delay_s
        elif self._start is not None:
            self._eeg.see(marker.label, marker.time - self._start)
            if self._eyes_and_jaw:
                self._eyes_and_jaw.see(marker.label, marker.time - self._start)
