"""The protocol of the robot: each route is driven by thought, and then by keys (Millán et al., table 1)."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from paradigms.markers import MarkerSpan, split_trials
from paradigms.paradigm import Paradigm, Phase, RunConditions
from paradigms.record import RunLog, TrialRecord
from paradigms.results import Results
from paradigms.robot import scenes
from paradigms.robot.results import drive_title, robot_results
from paradigms.robot.runs import COLLISION, DRIVE, DRIVING_KEYS, REACHED, ROOMS, RobotRun
from paradigms.robot.settings import RobotSettings
from paradigms.scene import Phrase, Scene, message
from paradigms.three_task.tasks import TASKS


def _about(drive: MarkerSpan) -> str:
    """Return the words that describe a drive in the list of trials."""
    return drive_title(drive.value(DRIVE), len(drive.values(REACHED)), int(drive.value(ROOMS) or 0))


class RobotProtocol(RobotSettings):
    """The protocol that calibrates three mental tasks, and then lets them drive a simulated robot."""

    title: ClassVar[str] = "Robot"
    feedback_fields: ClassVar[tuple[str, ...]] = ("map", "rooms", "mode")
    keys: ClassVar[tuple[str, ...]] = tuple(DRIVING_KEYS)

    def trial_s(self, phase: Phase) -> float:
        return super().trial_s(phase) if phase == "calibration" else 2 * self.rooms * self.room_limit_s

    def instructions(self, phase: Phase) -> Scene:
        if phase == "calibration":
            return super().instructions(phase)
        moves = ("go forward", "turn left", "turn right")
        lines = (
            Phrase("{task}: {what}.", task=TASKS[task].title, what=move)
            for task, move in zip(self.classes, moves, strict=False)
        )
        return message(
            "Drive to the marked room", *lines, "A command holds until the next.", "The robot avoids walls by itself."
        )

    def examples(self, phase: Phase) -> Sequence[Scene]:
        return super().examples(phase) if phase == "calibration" else scenes.examples(self.classes)

    def make_run(self, phase: Phase, n_trials: int, break_s: float, conditions: RunConditions) -> Paradigm:
        if phase == "calibration":
            return super().make_run(phase, n_trials, break_s, conditions)
        return RobotRun(self, n_trials, conditions, self.opening(phase, break_s))

    def trials(self, log: RunLog) -> list[TrialRecord]:
        """Return the cued tasks, and then the drives.

        The tasks are those that calibration asked for, or that a simulated subject wished for.
        """
        drives = [trial for trial in split_trials(log.markers) if trial.value(DRIVE)]
        return super().trials(log) + [TrialRecord(d.start, d.end, None, d.void, about=_about(d)) for d in drives]

    def details(self, log: RunLog, excluded: Sequence[tuple[float, float]] = ()) -> dict[str, Any]:
        """Return the rooms, collisions and time of each drive that is neither void nor excluded."""
        drives = [
            {
                "control": trial.value(DRIVE),
                "rooms_requested": int(trial.value(ROOMS) or 0),
                "rooms_reached": trial.values(REACHED),
                "collisions": len(trial.values(COLLISION)),
                "seconds": trial.end - trial.start,
                "end": trial.end,
            }
            for trial in split_trials(log.markers)
            if trial.value(DRIVE) and not trial.void and (trial.start, trial.end) not in excluded
        ]
        return {"drives": drives} if drives else {}

    def results(self, runs: Sequence[Mapping[str, Any]]) -> Results:
        return robot_results([run["drives"] for run in runs])
