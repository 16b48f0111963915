"""The trials and the results that are read from the robot's drives."""

from paradigms.robot.protocol import RobotProtocol
from tests.paradigms.playing import log_of, numbers

ROBOT = RobotProtocol()
BOTH = ("rooms:2", "reached:Hall", "reached:Bath")
DRIVES = log_of(
    (90, "drive:mental", *BOTH, "collision"),
    (60, "drive:manual", *BOTH, "collision", "collision"),
    (5, "drive:mental", "rooms:2", "collision", "1023"),
    (600, "drive:mental", "rooms:2", "reached:Hall"),  # its time ran out
    (70, "drive:manual", *BOTH),
    (110, "drive:mental", *BOTH),
    (20, "drive:manual", *BOTH),
    (3, "note:no drive"),
)


def test_the_ratio_is_of_the_routes_that_were_finished_both_ways():
    results = ROBOT.results([ROBOT.details(DRIVES)])
    rooms = {"rooms_requested": 6, "rooms_reached": 5, "collisions": 3}
    assert results.data == {"robot": rooms | {"seconds": 800, "manual_seconds": 150, "ratio": 200 / 80}}
    assert numbers(*results.lines) == [5, 6, 800, 150, 2.5, 3]
    assert [measure.value for measure in results.measures] == [2.5]


def test_drives_by_thought_alone_give_no_ratio():
    results = ROBOT.results([ROBOT.details(log_of(*[(90, "drive:mental", *BOTH)] * 2))])
    assert (results.data["robot"]["ratio"], results.measures, numbers(*results.lines)) == (None, [], [4, 4, 180, 0])


def test_each_drive_is_a_trial_that_can_be_excluded():
    trials = ROBOT.trials(DRIVES)
    assert [trial.void for trial in trials] == [False, False, True, False, False, False, False]
    assert (numbers(trials[3].about), "thought" in trials[3].about, "keys" in trials[4].about) == ([1, 2], True, True)
    kept = ROBOT.details(DRIVES, [(trial.time, trial.end) for trial in trials[:2]])
    assert ROBOT.results([kept]).data["robot"]["ratio"] == 110 / 20
    assert ROBOT.details(DRIVES, [(trial.time, trial.end) for trial in trials]) == {}


def test_the_report_lists_every_drive_and_pictures_the_ends_of_the_first_eight():
    (section,) = ROBOT.results([ROBOT.details(DRIVES)] * 2).sections
    assert [numbers(" ".join(map(str, row))) for row in section.table[1:4]] == [
        [2, 2, 90, 1],
        [2, 2, 60, 2],
        [1, 2, 600, 0],
    ]
    ends = [trial.end for trial in ROBOT.trials(DRIVES) if not trial.void]
    assert len(section.table) == 1 + 12
    assert [picture[2:] for picture in section.snapshots] == [(run, end) for run in (0, 1) for end in ends][:8]
