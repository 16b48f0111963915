"""The timing check: the photodiode patch flashes, and a sensor on it shows when the light really came."""

from collections.abc import Collection, Iterator, Sequence
from typing import ClassVar, Literal

from paradigms.paradigm import Paradigm, Phase, RunConditions, Step, Timed
from paradigms.protocol import Protocol
from paradigms.protocol.abilities import Ability, PhotodiodePatch
from paradigms.scene import Scene, message
from paradigms.script import Scripted

PATCH = "patch"
_DARK = message("Timing check", "Hold the sensor on the square in the lower left corner.")


class _TimingRun(Scripted):
    """A run in which each trial is one flash of the photodiode patch, 0.1 s long."""

    def trial(self, cue: str) -> Iterator[Step]:
        onset = self.grid.next_after(self.now + 0.1)
        lit = Scene(_DARK.shapes, patch=True)
        until = onset + self.random.uniform(0.3, 0.4)
        yield Step(timeline=(Timed(onset, lit, (PATCH,)), Timed(onset + self.grid.whole(0.1), _DARK)))
        while self.now < until:
            yield Step()
        self.complete()


class TimingProtocol(Protocol):
    """The protocol of the display's timing check. It has no decoder, and is not in the registry."""

    title: ClassVar[str] = "Timing check"

    paradigm: Literal["timing"] = "timing"
    calibration_runs: int = 1
    calibration_trials: int = 30
    instruction_s: float = 3.0
    wait_for_go_ahead: bool = False

    @property
    def abilities(self) -> Sequence[Ability]:
        return [PhotodiodePatch()]

    @classmethod
    def all_classes(cls) -> Collection[str]:
        return (PATCH,)

    @property
    def cues(self) -> dict[str, str]:
        return {PATCH: PATCH}

    @property
    def window_s(self) -> tuple[float, float]:
        return 0.0, 0.3

    def trial_s(self, phase: Phase) -> float:
        return 0.45

    def instructions(self, phase: Phase) -> Scene:
        return _DARK

    def make_run(self, phase: Phase, n_trials: int, break_s: float, conditions: RunConditions) -> Paradigm:
        return _TimingRun([PATCH], n_trials, conditions.seed, self.opening(phase, break_s))
