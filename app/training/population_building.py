"""Build the starter model's population again: `python -m app.training.population_building FOLDER`.

The folder holds runs 3, 4, 7, 8, 11 and 12 of each person of the PhysioNet EEG Motor Movement/Imagery Dataset.
"""

import sys
from pathlib import Path

import numpy as np

from app.errors import USER_ERRORS, AppError, explain
from app.training.epochs import collect
from app.training.selection import Selection
from classifiers.adaptation.recentring import BANDS_HZ
from classifiers.imagery import population
from classifiers.imagery.band_powers import imagery_parts, part_covariances
from classifiers.signal.tangent_space import as_vectors
from classifiers.trials import Floats

_RUNS = ((4, 8, 12), (3, 7, 11))  # imagined, and carried out
_TRIALS = Selection(dict(zip(("T1", "T2", "T0"), population.CLASSES, strict=True)), channels=population.CHANNELS)


def _class_means(paths: list[Path]) -> Floats:
    """Return one person's mean covariance in each class, flattened by `as_vectors`, (classes, parts, features).

    The parts are the early and the late imagery. In each band, a trial with more power than the median is scaled down
    to the median first.
    """
    trials = collect(paths, _TRIALS).trials
    if (layout := trials.layout).channels != population.CHANNELS:
        raise AppError(f"{paths[0].name} and its fellow runs have faulty channels. Leave this person out.")
    covariances = part_covariances(trials, BANDS_HZ, imagery_parts(layout)[1:]).swapaxes(0, 1)
    sizes = np.trace(covariances, axis1=3, axis2=4).mean(axis=1, keepdims=True)
    covariances /= np.maximum(sizes / np.median(sizes, axis=0), 1)[..., None, None]
    return as_vectors(np.array([covariances[trials.labels == label].mean(axis=0) for label in range(3)]))


def build(folder: Path, out: Path) -> int:
    """Write the mean covariances of each person in the folder to the file `out`, and return the number of people.

    Each person gets one set of means for imagined movements and one for real movements. The file holds no signal.
    """
    if not (people := sorted({path.name[:4] for path in folder.glob("S[0-9][0-9][0-9]R*.edf")})):
        raise AppError(f"{folder} has no files such as S001R04.edf.")
    means = [_class_means([folder / f"{name}R{run:02d}.edf" for run in runs]) for name in people for runs in _RUNS]
    np.savez_compressed(out, people=np.repeat(people, len(_RUNS)), covariances=np.array(means, dtype=np.float32))
    return len(people)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    try:
        target = Path(__file__).parents[2] / "resources" / population.FILE
        print(f"Wrote {build(Path(sys.argv[1]), target)} people to {target}.")
    except USER_ERRORS as error:
        sys.exit(explain(error))
