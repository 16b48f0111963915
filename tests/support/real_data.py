"""Public recordings, which are not part of the project. docs/accuracy.md gives their layout."""

import os
from pathlib import Path

import pytest

DATA = Path(os.environ.get("ROLANDIC_DATA", Path(__file__).parents[3] / "shared" / "data"))


def needs(folder):
    return pytest.mark.skipif(
        not (DATA / folder).is_dir(), reason=f"the public data set {folder} is not in ROLANDIC_DATA"
    )
