"""A run's result, computed from its recording alone, so that it can always be computed again."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
from pydantic import BaseModel

from app.sessions.cues import find_cues
from app.sessions.recorder import DECODER_COLUMNS
from classifiers.metrics import Score, confusion_matrix
from devices.readers import xdf
from devices.readers.xdf_chunks import load_streams
from devices.source import lost_samples
from paradigms import markers


class RunResult(BaseModel):
    trials: int = 0
    void_trials: int = 0
    lost_samples: int = 0
    late_frames: int = 0
    confusion: list[list[int]] | None = None  # where a decoder ran; see `confusion_matrix`

    @property
    def score(self) -> Score | None:
        return pooled_score([self])


def pooled_score(results: Iterable[RunResult]) -> Score | None:
    """The score over runs with the same classes as the last; None if no trial was decoded."""
    matrices = [np.array(result.confusion) for result in results if result.confusion]
    alike = [matrix for matrix in matrices if matrix.shape == matrices[-1].shape]
    return Score.of(np.sum(alike, axis=0)) if np.sum(alike) else None


def summarise(path: Path, classes: Mapping[str, str]) -> RunResult:
    """`classes` maps the paradigm's cue markers to class names."""
    wanted = (xdf.MARKER_STREAM, xdf.DEVICE_MARKER_STREAM, xdf.DECODER_STREAM)
    streams = {xdf.field(s["info"], "name"): s for s in load_streams(path, wanted.__contains__)[0]}
    own, heard = (xdf.markers_of(streams[name]) if name in streams else [] for name in wanted[:2])
    cues = find_cues(own, classes)
    result = RunResult(
        trials=sum(not cue.rejected for cue in cues),
        void_trials=sum(label == markers.REJECTED for _, label in own),
        lost_samples=sum(lost_samples(label) for _, label in heard),
        late_frames=sum(label.startswith(markers.LATE) for _, label in own),
    )
    if decoder := streams.get(xdf.DECODER_STREAM):
        names = [label.removeprefix("p_") for label in xdf.channel_labels(decoder)[len(DECODER_COLUMNS) :]]
        finals = {int(row[0]): row[len(DECODER_COLUMNS) :].argmax() for row in decoder["time_series"] if row[2]}
        pairs = [(names.index(c.name), finals[n]) for n, c in enumerate(cues) if n in finals and not c.rejected]
        labels, decisions = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        result.confusion = confusion_matrix(labels, decisions, len(names)).tolist()
    return result
