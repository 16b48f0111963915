"""Three-task runs: the task switches every so often, and a button lights when its task is recognised."""

from collections.abc import Iterator, Sequence

from paradigms import markers
from paradigms.paradigm import UNDECIDED, Output, Step
from paradigms.scene import Scene, message
from paradigms.script import Opening, Scripted
from paradigms.source_cued import SourceCuedRun
from paradigms.three_task.settings import TaskSettings
from paradigms.three_task.tasks import TASKS, buttons


def recognised(tasks: Sequence[str], outputs: Sequence[Output], before: str | None) -> str | None:
    """Return the task of the decoder's newest response: None for "unknown", and `before` if there is no new one."""
    responses = [output.decision for output in outputs if output.decision is not None]
    if not responses:
        return before
    return None if responses[-1] == UNDECIDED else tasks[responses[-1]]


class ThreeTaskRun(Scripted):
    """A three-task run on the protocol's timing, in which each trial is one task of random length."""

    def __init__(self, protocol: TaskSettings, n_trials: int, seed: int, opening: Opening) -> None:
        self._protocol, self._tasks = protocol, protocol.classes
        self._lit: str | None = None
        super().__init__(self._tasks, n_trials, seed, opening)

    def shuffle(self) -> None:
        """Order the remaining tasks at random, but so that none follows itself where that can be avoided."""
        left = list(self.to_do)
        order: list[str] = []
        while left:
            others = [task for task in left if task not in order[-1:]] or left
            urgent = [task for task in others if 2 * left.count(task) > len(left)]
            order.append(self.random.choice(urgent or others))
            left.remove(order[-1])
        self.to_do = order

    def take(self, outputs: Sequence[Output]) -> None:
        self._lit = recognised(self._tasks, outputs, self._lit)

    def trial(self, cue: str) -> Iterator[Step]:
        self.in_trial = True
        seconds = self.random.uniform(self._protocol.task_min_s, self._protocol.task_max_s)
        scenes = {lit: Scene(tuple(buttons(self._tasks, cue, lit))) for lit in (None, *self._tasks)}
        yield from self.show(lambda: scenes[self._lit], seconds, TASKS[cue].code)
        self.complete()
        yield Step(scenes[self._lit], (markers.TRIAL_END,))

    def closing(self) -> Scene:
        return message("Run finished", "Thank you.")


class FollowedThreeTaskRun(SourceCuedRun):
    """A three-task run whose tasks are cued by a file or a stream."""

    def __init__(self, protocol: TaskSettings, n_trials: int) -> None:
        super().__init__(protocol.source_cues, protocol.cues, n_trials, protocol.task_max_s + 1)
        self._tasks = protocol.classes
        self._lit: str | None = None

    def scene(self, now: float, outputs: Sequence[Output]) -> Scene:
        self._lit = recognised(self._tasks, outputs, self._lit)
        return Scene(tuple(buttons(self._tasks, self.cue, self._lit)))
