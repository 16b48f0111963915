"""Compare what an earlier release stored in tests/stored with what is read from those files today."""

import json
import math
from pathlib import Path

import numpy as np

STORED = Path(__file__).parents[1] / "stored"


def stored_json(path):
    return json.loads(path.read_text("utf-8"))


def answer(model):
    """The last probabilities for a fixed noise. NumPy keeps `RandomState` the same for ever."""
    layout = model.decoder.layout
    stream = model.open_stream(layout.channels, layout.sfreq)
    stream.cue(-layout.first)
    noise = 15 * np.random.RandomState(0).standard_normal((len(layout.channels), layout.n_samples))
    return stream.push(noise)[-1].probabilities


def differences(stored, now, ignored=(), place=""):
    """A line for each stored JSON value that is now lost or changed. New keys and a newer format are allowed."""
    if isinstance(stored, dict) and isinstance(now, dict):
        keys = [key for key in stored if key != "format_version" and key not in ignored]
        found = []
        for key in keys:
            if key in now:
                found += differences(stored[key], now[key], ignored, f"{place}/{key}")
            else:
                found.append(f"{place}/{key}: lost")
        return found
    if isinstance(stored, list) and isinstance(now, list) and len(stored) == len(now):
        pairs = enumerate(zip(stored, now, strict=True))
        return [line for index, pair in pairs for line in differences(*pair, ignored, f"{place}/{index}")]
    if isinstance(stored, float) and isinstance(now, float) and math.isclose(stored, now, rel_tol=1e-4, abs_tol=1e-9):
        return []
    return [] if stored == now else [f"{place}: was {stored!r}, is {now!r}"]
