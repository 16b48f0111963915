"""Read MATLAB files, in which a large matrix is taken for the signal, preferably one with a name such as `data`.

There is no standard layout, so the rate, the channels and the events are found by their usual names. These are the
names of OpenViBE's converter, BioSig, the BBCI toolbox, BNCI Horizon, OpenBMI, FieldTrip and EEGLAB.
"""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymatreader import read_mat

from devices.errors import RecordingError
from devices.readers.contents import FileContents
from devices.readers.hints import AmbiguousError, Hints
from devices.recording import Event, SampleSpan, check_limits, marker_label

_SIGNALS = ("samples", "cnt", "x", "s", "data", "eeg", "signal", "signals", "trial", "x_train")
_RATES = ("fs", "srate", "sfreq", "samplingfreq", "samplerate", "fsample", "sampling_rate", "samplingrate", "sr")
_NAMES = ("channelnames", "clab", "label", "labels", "chan", "channels", "ch_names", "chnames", "channel_names")
_EVENTS = (
    *(("pos", "typ"), ("pos", "y"), ("pos", "type"), ("trial", "y"), ("t", "y_class"), ("t", "y_dec")),
    *(("latency", "type"), ("sample", "value")),
)
_CLASSES = ("y", "labels", "label", "trialinfo", "classlabel")  # the variables that may hold each epoch's class
_TRIGGERS = ("trig", "trigger", "triggers", "marker", "markers", "stim", "event", "events", "y", "labels", "label")
_FEWEST_SAMPLES = 32
_BBCI_UV = 0.1

Node = dict[str, Any]


@dataclass(frozen=True)
class _Matrix:
    """A variable that may be the signal: an array, or FieldTrip's list of trials."""

    name: str
    key: str
    values: Any
    around: tuple[Node, ...]  # the structs that the matrix lies in, from the nearest outwards

    @property
    def size(self) -> int:
        return sum(part.size for part in self.values) if isinstance(self.values, list) else self.values.size

    def structs(self) -> Iterator[Node]:
        """Yield the structs that may describe this matrix, the nearest first.

        A struct beside the matrix is passed over if it holds a signal of its own.
        """
        for node in self.around:
            queue = [node]
            for struct in queue:
                yield struct
                inner = (value for value in struct.values() if isinstance(value, dict))
                queue += (value for value in inner if not any(_is_matrix(value.get(key)) for key in _SIGNALS))

    def find(self, keys: Sequence[str]) -> Iterator[Any]:
        """Yield the values that the structs around this matrix hold under any of `keys`, the nearest first."""
        return (struct[key] for struct in self.structs() for key in keys if key in struct)


def _is_matrix(value: Any) -> bool:
    if isinstance(value, list):
        return bool(value) and all(_is_matrix(part) and part.ndim == 2 for part in value)
    is_numbers = isinstance(value, np.ndarray) and value.dtype.kind in "fiu"
    return is_numbers and value.ndim in (2, 3) and max(value.shape) >= _FEWEST_SAMPLES


def _tidied(value: Any) -> Any:
    """Return a MATLAB value with all its keys in lower case, and with an array of runs as a list of structs.

    pymatreader gives an array of runs as one struct of lists.
    """
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        return [_tidied(item) for item in value]
    if not isinstance(value, dict):
        return value
    node = {key.lower(): _tidied(item) for key, item in value.items()}
    if any(isinstance(node.get(key), list) for key in _RATES) and all(isinstance(v, list) for v in node.values()):
        return [_tidied(dict(zip(node, run, strict=True))) for run in zip(*node.values(), strict=True)]
    return node


def _matrices(node: Node, around: tuple[Node, ...] = (), prefix: str = "") -> Iterator[_Matrix]:
    """Yield every matrix in the struct `node`, at any depth. The matrices of a list of runs share one name.

    `around` holds the structs that contain `node`, and `prefix` is the dotted name that leads to `node`.
    """
    for key, value in node.items():
        if _is_matrix(value):
            yield _Matrix(prefix + key, key, value, (node, *around))
        for inner in value if isinstance(value, list) else [value]:
            if isinstance(inner, dict):
                yield from _matrices(inner, (node, *around), f"{prefix}{key}.")


def read(path: Path, hints: Hints) -> FileContents:
    """Read the matrix that the hints name, or else the likeliest signal, from a MATLAB file. Its runs are joined."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about objects that it cannot take apart
        root = _tidied(read_mat(str(path)))
    named: dict[str, list[_Matrix]] = {}
    for matrix in _matrices(root):
        named.setdefault(matrix.name, []).append(matrix)
    if not named:
        variables = ", ".join(key for key in root if not key.startswith("__")) or "none"
        raise RecordingError(f"{path.name} holds no matrix that could be EEG. Its variables are: {variables}.")
    sizes = {name: sum(run.size for run in runs) for name, runs in named.items()}
    large = [name for name in sizes if 10 * sizes[name] > max(sizes.values()) or name == hints.stream]
    offered = sorted(large, key=lambda name: (named[name][0].key not in _SIGNALS, -sizes[name]))
    chosen = hints.chosen_stream(path.name, offered)
    contents = _joined(path, [_run(path, matrix, hints) for matrix in named[chosen]])
    if others := [name for name in offered if name != chosen]:
        contents.streams = [chosen, *others]
        if not hints.stream:
            contents.warnings.append(
                f"Of the file's matrices {chosen} was read. --stream chooses: {', '.join(others)}."
            )
    return contents


def _joined(path: Path, runs: list[FileContents]) -> FileContents:
    """Join runs end to end into the first run's contents, with a boundary between them that no trial may cross."""
    first = runs[0]
    start = 0
    if len({(run.sfreq, len(run.labels)) for run in runs}) > 1:
        raise RecordingError(f"The runs in {path.name} differ in their rate or channels. Save each by itself.")
    for before, run in pairwise(runs):
        start += before.signal.shape[1]
        first.events += [Event(start + at, label) for at, label in run.events]
        first.bad_spans.append(SampleSpan(start, start))
    if len(runs) > 1:
        first.signal = np.hstack([run.signal for run in runs])
        first.warnings = list(dict.fromkeys(warning for run in runs for warning in run.warnings))
    return first


def _texts(value: Any) -> list[str]:
    items = value.ravel().tolist() if isinstance(value, np.ndarray) else value
    if isinstance(items, list) and all(isinstance(item, str) for item in items):
        return [item.strip() for item in items]
    return []


def _numbers(value: Any) -> NDArray[np.float64]:
    try:
        return np.atleast_1d(np.asarray(value, dtype=np.float64))
    except (TypeError, ValueError):
        return np.empty(0)


def _rate(path: Path, matrix: _Matrix, hints: Hints) -> float:
    stated = (rate for rate in map(_numbers, matrix.find(_RATES)) if rate.size and rate.flat[0] > 0)
    if (rate := next(stated, None)) is not None:
        return float(rate.flat[0])
    if isinstance(matrix.values, list) and (times := next(matrix.find(["time"]), None)) is not None:
        return round(float(1 / np.diff(times[0]).mean()), 6)
    if not hints.sfreq:
        raise AmbiguousError("sfreq", f"{path.name} does not say how fast it was sampled.")
    return hints.sfreq


def _run(path: Path, matrix: _Matrix, hints: Hints) -> FileContents:
    """Return one matrix as a signal, with the rate, the channel names and the events that are found around it.

    Epochs are laid end to end. A variable such as `trigger` with one value per sample is added as a trigger channel.
    """
    sfreq = _rate(path, matrix, hints)
    names = [texts for texts in map(_texts, matrix.find(_NAMES)) if texts]
    keys = [matrix.key.replace("x", "y", 1), *_CLASSES]  # y_train goes with x_train
    candidates = (_numbers(value) for value in matrix.find(keys) if value is not matrix.values)
    classes = next((codes for codes in candidates if codes.size), np.empty(0))
    parts = _parts(matrix.values, [len(texts) for texts in names], len(classes))
    n_channels = len(parts[0])
    lengths = [part.shape[1] for part in parts]
    check_limits(path.name, n_channels, sfreq, sum(lengths))
    unnamed = [f"Ch{number}" for number in range(1, n_channels + 1)]
    labels = next((texts for texts in names if len(texts) == n_channels), unnamed)
    triggers = {key: v for key in _TRIGGERS for v in map(_numbers, matrix.find([key])) if v.shape == (sum(lengths),)}
    signal = np.empty((n_channels + len(triggers), sum(lengths)), np.float32)
    np.concatenate(parts, axis=1, out=signal[:n_channels], casting="unsafe")
    signal[n_channels:] = np.reshape(list(triggers.values()), (len(triggers), sum(lengths)))
    scale = _BBCI_UV if matrix.key == "cnt" and parts[0].dtype.kind == "i" else None
    declared = [""] * n_channels + ["trigger"] * len(triggers)
    contents = FileContents(signal, sfreq, [*labels, *triggers], [scale] * len(signal), declared)
    contents.events = _events(matrix, sfreq, contents.warnings)
    if len(parts) > 1:
        tmin_s = next((_numbers(t[0] if isinstance(t, list) else t)[0] for t in matrix.find(["xmin", "time"])), 0.0)
        starts = contents.join_epochs(lengths, float(tmin_s))
        if not isinstance(matrix.values, list) and labels is unnamed:
            contents.warnings.append(
                f"{matrix.name} was taken as {len(parts)} epochs of {n_channels} channels and {lengths[0]} samples, "
                "which is a guess. The channels' names in a variable `channels` would settle it."
            )
        if not contents.events and len(classes) == len(parts):
            labelled = zip(starts, _labels(classes.reshape(len(parts), -1)[:, 0], matrix), strict=True)
            contents.events = [Event(start + round(-tmin_s * sfreq), label) for start, label in labelled]
    return contents


def _parts(values: Any, n_names: Sequence[int], n_classes: int) -> list[NDArray[Any]]:
    """Split a matrix into its epochs, each (channels, samples). A 2-D matrix is one part, and its longer axis is time.

    In a 3-D matrix, the channels' axis has a length that is in `n_names`, the lengths of the file's lists of names. The
    epochs' axis has the length `n_classes`, the number of class labels. Where those do not decide, channels are the
    shortest axis and time is the longest.
    """
    if isinstance(values, list):
        return values
    shape = values.shape
    if len(shape) == 2:
        return [values.T if shape[0] > shape[1] else values]
    channels = min(range(3), key=lambda axis: (shape[axis] not in n_names, shape[axis] == n_classes, shape[axis]))
    time = max(
        (axis for axis in range(3) if axis != channels), key=lambda axis: (shape[axis] != n_classes, shape[axis])
    )
    return list(np.moveaxis(values, (channels, time), (1, 2)))


def _labels(codes: Any, matrix: _Matrix) -> list[str]:
    """Return a label for each event code: the class's name if the file has names, or else the code as text."""
    if not (numbers := _numbers(codes)).size or _texts(codes):
        return [marker_label(code) for code in ([codes] if isinstance(codes, str) else codes)]
    if numbers.ndim == 2:  # a row of flags for each class
        numbers = numbers.argmax(axis=0) + 1.0
    names = next(filter(None, map(_texts, matrix.find(["classes", "classname"]))), [])
    known = set(numbers[~np.isnan(numbers)].tolist())
    order = (-1, 1) if known <= {-1, 1} and -1 in known and len(names) == 2 else range(1, len(names) + 1)
    named = dict(zip(order, names, strict=True)) if known <= set(order) else {}
    return ["unknown" if np.isnan(code) else named.get(code, marker_label(code)) for code in numbers.tolist()]


def _events(matrix: _Matrix, sfreq: float, notes: list[str]) -> list[Event]:
    """Return the events that are stored beside a matrix. Warnings about their meaning are added to `notes`."""
    if (stims := np.atleast_2d(_numbers(next(matrix.find(["stims"]), [])))).shape[1] > 1:
        start_s = _numbers(next(matrix.find(["sampletime"]), 0))[0]
        return [Event(round((time_s - start_s) * sfreq), marker_label(code)) for time_s, code in stims[:, :2].tolist()]
    for struct in matrix.structs():
        for where, what in (keys for keys in _EVENTS if struct.keys() >= set(keys)):
            places = _numbers(struct[where])
            labels = _labels(struct[what], matrix)
            if places.ndim == 1 and 0 < len(places) == len(labels) and (places >= 1).all():
                if where == "trial":
                    notes.append("Its events may mark each trial's start and not its cue. --shift SECONDS moves them.")
                return [Event(round(at) - 1, label) for at, label in zip(places.tolist(), labels, strict=True)]
    for rows in map(_numbers, matrix.find(["events", "event"])):
        if rows.ndim == 2 and rows.shape[1] in (2, 3) and (np.diff(rows[:, 0], prepend=-1) > 0).all():
            notes.append("Its matrix of events was taken to have the sample first, counted from 1, and the code last.")
            return [Event(max(0, round(row[0]) - 1), marker_label(row[-1])) for row in rows.tolist()]
    return []
