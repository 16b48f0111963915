"""Train the robot's perceptron and write it to resources/robot: `./run benchmark teach_robot`."""

import json
import warnings
from pathlib import Path

import numpy as np
from sklearn.neural_network import MLPClassifier

from app.sessions.protocols import resource
from paradigms.robot.perception import true_percept
from paradigms.robot.world import Pose, World, readings


def examples(map_name, count, seed):
    """Noisy readings at random free poses, and the true perceptual state of each."""
    world, rng = World.of(resource(f"robot/{map_name}")), np.random.default_rng(seed)
    places = rng.uniform(0, world.size, (5 * count, 2))
    places = places[(world.clearance(places) > 0.2) & (world.clearance(places) < 6)][:count]
    distances = np.array([world.distances(Pose(x, y, rng.uniform(0, 2 * np.pi))) for x, y in places])
    return readings(distances, rng), np.array([true_percept(row).value for row in distances])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    network = MLPClassifier((16,), activation="tanh", solver="lbfgs", alpha=0.05, max_iter=500, random_state=0)
    network.fit(*examples("house", 8000, 0))
    print(f"Right on the corridor map, which it was not taught on: {network.score(*examples('corridor', 4000, 1)):.1%}")
    layers = [
        [w.round(4).tolist(), b.round(4).tolist()] for w, b in zip(network.coefs_, network.intercepts_, strict=True)
    ]
    path = Path(__file__).parents[2] / "resources" / "robot" / "perceptron.json"
    path.write_text(json.dumps({"format_version": 1, "layers": layers}) + "\n")
