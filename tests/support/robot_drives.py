"""Seeded drives with no EEG in the loop."""

import random
from functools import cache

from app.sessions.protocols import resource
from paradigms.robot.drive import Drive, Route
from paradigms.robot.perception import Perceptron
from paradigms.robot.pilot import Pilot
from paradigms.robot.world import World


@cache
def world_of(name):
    return World.of(resource(f"robot/{name}"))


def new_drive(map_name, seed, n_rooms=2):
    world = world_of(map_name)
    route = Route.drawn(world, n_rooms, random.Random(seed))
    return Drive(world, Perceptron.of(resource("robot/perceptron")), route, seed)


def with_perfect_commands(map_name, seed):
    drive, pilot = new_drive(map_name, seed), Pilot(0.4)
    while drive.goal and drive.seconds < 600:
        if not drive.steps % 4:
            drive.controller.command = pilot.look(drive)
        drive.step()
    return drive


def with_random_commands(map_name, seed, seconds=120):
    """A new command twice a second, or every 2 or 10 s, by the seed."""
    drive, rng, steps = new_drive(map_name, seed), random.Random(seed), (5, 20, 100)[seed % 3]
    while drive.seconds < seconds:
        if not drive.steps % steps:
            drive.controller.command = rng.randrange(3)
        drive.step()
    return drive
