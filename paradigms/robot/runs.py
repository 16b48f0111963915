"""A feedback run of the robot: each route by mental control, and then the same route by three keys."""

from collections.abc import Iterator, Sequence

from paradigms import markers
from paradigms.paradigm import Output, RunConditions, Step
from paradigms.robot import scenes
from paradigms.robot.controller import FORWARD, LEFT, RIGHT
from paradigms.robot.drive import STEP_S, Drive, Route
from paradigms.robot.perception import Perceptron
from paradigms.robot.pilot import Pilot
from paradigms.robot.results import MANUAL, MENTAL
from paradigms.robot.settings import RobotSettings
from paradigms.robot.world import World
from paradigms.scene import Phrase, message
from paradigms.script import Opening, Scripted
from paradigms.three_task.runs import recognised
from paradigms.three_task.tasks import TASKS

DRIVE = "drive:"  # followed by "mental" or "manual"
ROOMS = "rooms:"  # followed by the number of rooms on the route
REACHED = "reached:"  # followed by the room's name
COLLISION = "collision"
COMMAND = "command:"  # followed by "forward", "left" or "right"
DRIVING_KEYS = {"up": FORWARD, "left": LEFT, "right": RIGHT}
_MENTAL_LAG_S = 2.0
_KEY_LAG_S = 0.4


class RobotRun(Scripted):
    """A run in which each of `n_trials` routes is driven twice: by thought, and then by keys.

    Each drive is a trial of its own, so that an interruption voids only that drive.
    """

    def __init__(self, protocol: RobotSettings, n_trials: int, conditions: RunConditions, opening: Opening) -> None:
        super().__init__([MANUAL, MENTAL], 2 * n_trials, conditions.seed, opening)
        self._protocol = protocol
        self._tasks = protocol.classes
        self._simulated = conditions.simulated
        self._world = World.of(conditions.resource(f"robot/{protocol.map}"))
        self._perceptron = Perceptron.of(conditions.resource("robot/perceptron"))
        self._routes = [Route.drawn(self._world, protocol.rooms, self.random) for _ in range(n_trials)]
        self._thought: str | None = None
        self._key: int | None = None
        self._seconds: dict[str, float] = {}
        self.drive: Drive | None = None

    def shuffle(self) -> None:
        """Keep mental control first, so that it gains nothing from practice on the same route."""

    def take(self, outputs: Sequence[Output]) -> None:
        if task := recognised(self._tasks, outputs, None):
            self._thought = task

    def press(self, key: str) -> None:
        self._key = DRIVING_KEYS.get(key, self._key)

    def interrupt(self) -> tuple[str, ...]:
        self.drive = None
        return super().interrupt()

    def trial(self, cue: str) -> Iterator[Step]:
        route = self._routes[self.tally.done // 2]
        by_keys = cue == MANUAL
        how = ("Now the same route by keys", "Up: forward. Left and right: turn.") if by_keys else ("Drive by thought",)
        rooms = list(route.rooms[:4])
        if len(route.rooms) > 4:
            rooms.append("…")
        yield from self.show(message(*how, "Go to:", *rooms), 4.0)
        self.drive = drive = Drive(self._world, self._perceptron, route, self.random.randrange(2**32))
        self._thought = self._key = None
        self.in_trial = True
        codes = (markers.TRIAL_START, DRIVE + cue, f"{ROOMS}{len(route.rooms)}")
        yield Step(scenes.driving(drive, self._tasks, by_keys=by_keys), codes)
        yield from self._drive(drive, by_keys)
        self.complete()
        drive.controller.command = None
        self._seconds[cue] = drive.seconds
        yield from self.show(scenes.driving(drive, self._tasks, by_keys=by_keys), 2.0, markers.TRIAL_END)
        if by_keys:
            ways = (("By thought", MENTAL), ("By keys", MANUAL))
            lines = (Phrase("{way}: {seconds} s", way=way, seconds=round(self._seconds[key])) for way, key in ways)
            yield from self.show(message("Route finished", *lines), 4.0)

    def _drive(self, drive: Drive, by_keys: bool) -> Iterator[Step]:
        """Move the robot in step with the clock, until its route is finished or its time is up."""
        start = self.now
        limit_s = self._protocol.room_limit_s * len(drive.route.rooms)
        pilot = Pilot(_KEY_LAG_S if by_keys else _MENTAL_LAG_S)
        wish = None
        while drive.goal and drive.seconds < limit_s:
            if self.now < start + drive.seconds + STEP_S:
                yield Step()
                continue
            codes = []
            goal, collisions, last_command = drive.goal, drive.collisions, drive.controller.command
            if self._simulated and not drive.steps % round(_KEY_LAG_S / STEP_S) and pilot.look(drive) != wish:
                wish = pilot.wish
                # The wish reaches the robot only through the subject's EEG and the decoder.
                if not by_keys:
                    codes.append(TASKS[self._tasks[wish]].code)
            if by_keys:
                drive.controller.command = wish if self._key is None else self._key
            elif self._thought:
                drive.controller.command = self._tasks.index(self._thought)
            drive.step()
            if drive.goal != goal:
                codes.append(REACHED + goal)
            if drive.collisions > collisions:
                codes.append(COLLISION)
            if (command := drive.controller.command) != last_command and command is not None:
                codes.append(COMMAND + ("forward", "left", "right")[command])
            yield Step(scenes.driving(drive, self._tasks, by_keys=by_keys), tuple(codes))
