"""The simulated robot: its motion, its sensors, and its controller."""

import math

import numpy as np
import pytest

from app.sessions.protocols import resource
from paradigms.robot.controller import FORWARD, LEFT, RIGHT, Behaviour
from paradigms.robot.drive import Drive, Route
from paradigms.robot.perception import Perceptron
from paradigms.robot.world import AXLE, RADIUS, Pose
from tests.benchmarks.teach_robot import examples
from tests.support.robot_drives import with_perfect_commands, with_random_commands, world_of

MAPS = pytest.mark.parametrize("map_name", ["house", "corridor"])
PERCEPTRON = Perceptron.of(resource("robot/perceptron"))


def drive_from(x, y, heading, command, seconds):
    """Return a drive under one command, and its behaviour at each step.

    The map is the corridor, which runs from y = 28 to 48, with a door above from x = 53 to 69.
    """
    drive, behaviours = Drive(world_of("corridor"), PERCEPTRON, Route(Pose(x, y, heading), ()), 0), []
    drive.controller.command = command
    while drive.seconds < seconds:
        drive.step()
        behaviours.append(drive.controller.behaviour)
    return drive, behaviours


def test_two_wheels_drive_an_arc():
    assert Pose(0, 0, 0).driven(0, AXLE, math.pi) == pytest.approx((0, AXLE, math.pi))


def test_a_sensor_measures_from_the_bodys_edge():
    distances = world_of("corridor").distances(Pose(40, 48 - RADIUS - 2, 0))
    assert (distances[0], distances[5]) == pytest.approx((2, 5))


def test_the_perceptron_tells_the_six_states_on_a_map_it_was_not_taught_on():
    readings, states = examples("corridor", 1000, 7)
    assert set(states) == set(range(6))
    assert np.mean([PERCEPTRON.perceive(row).value for row in readings] == states) > 0.95


def test_it_moves_a_third_of_its_diameter_a_second():
    assert drive_from(20, 38, 0, FORWARD, 10)[0].pose.x == pytest.approx(20 + 19)


def test_forward_passes_a_doorway_and_left_enters_it():
    (passing, _), (entering, behaviours) = (drive_from(40, 42.6, 0, command, 16) for command in (FORWARD, LEFT))
    assert passing.pose.y < 48 < entering.pose.y
    assert behaviours[0] is Behaviour.FOLLOW_LEFT


def test_it_stops_at_a_wall_ahead_and_turns_clear_on_command():
    drive, behaviours = drive_from(100, 38, 0, FORWARD, 15)
    assert behaviours[-1] is Behaviour.STOP
    assert drive_from(*drive.pose, RIGHT, 8)[0].pose.y < 33


def test_it_stands_still_until_the_first_command():
    assert drive_from(20, 38, 0, None, 3)[0].pose == (20, 38, 0)


@MAPS
def test_perfect_commands_reach_every_room(map_name):
    drives = [with_perfect_commands(map_name, seed) for seed in range(50)]
    assert {room for drive in drives for room in drive.route.rooms} == set(world_of(map_name).rooms)
    assert {(drive.goal, drive.collisions) for drive in drives} == {(None, 0)}


@MAPS
def test_random_commands_never_bring_it_to_a_wall(map_name):
    assert sum(with_random_commands(map_name, seed).collisions for seed in range(50)) == 0


def test_a_blind_robot_would_be_caught_touching_a_wall(monkeypatch):
    monkeypatch.setattr("paradigms.robot.drive.readings", lambda distances, rng: np.zeros(8))
    assert drive_from(100, 38, 0, FORWARD, 15)[0].collisions == 1
