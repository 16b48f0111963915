"""Write a run to XDF as it happens, on a thread of its own, so that a slow disk delays nothing else."""

import errno
import os
import shutil
import threading
from collections import deque
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import TypeVar

import numpy as np

from app.errors import AppError
from app.sessions.files import sync_folder
from app.sessions.recording.xdf_writer import XdfStream, boundary, file_start
from classifiers.stream import Update
from devices.channel_types import TYPE_NAMES
from devices.channels.montage import Montage
from devices.readers.formats import xdf
from devices.source import Chunk, Marker, SourceInfo
from paradigms.scene import Scene, encode_scene

FLUSH_S = 0.25
_OFFSETS_EVERY_S = 5.0
_SPARE_BYTES = 20_000_000
DECODER_COLUMNS = ("trial", "time_s", "final", "decision", "level")

T = TypeVar("T")


def _drain(queue: deque[T]) -> list[T]:
    return [queue.popleft() for _ in range(len(queue))]


def check_space(folder: Path, info: SourceInfo, seconds: float) -> None:
    """Raise `AppError` if the folder's disk has no room for a recording of this source that lasts `seconds`."""
    needed = seconds * info.sfreq * (4 * len(info.labels) + 26) + _SPARE_BYTES
    if (free := shutil.disk_usage(folder).free) < needed:
        raise AppError(
            f"The recording needs about {needed / 1e6:.0f} MB, but {folder} has {free / 1e6:.0f} MB free. "
            "Free some space first."
        )


def _streams(info: SourceInfo, montage: Montage, classes: Sequence[Sequence[str]], subject: str) -> list[XdfStream]:
    """Return a recording's XDF streams: EEG, markers, device markers, scenes, source stamps, and one per decoder.

    The source stamps are the timestamps as the source sent them. `classes` holds the class names of each decoder.
    """
    channels = [
        {"label": c.name, "unit": "microvolts", "type": TYPE_NAMES[c.type], "source_label": c.label}
        for c in montage.channels
    ]
    about = {"device": info.stored_name, "simulated": str(info.simulated).lower(), "subject": subject}
    outputs = [[{"label": label} for label in (*DECODER_COLUMNS, *(f"p_{n}" for n in names))] for names in classes]
    return [
        XdfStream(1, xdf.EEG_STREAM, "EEG", "float32", channels, info.sfreq, about),
        XdfStream(2, xdf.MARKER_STREAM, "Markers", "string", [{"label": "marker"}]),
        XdfStream(3, xdf.DEVICE_MARKER_STREAM, "Markers", "string", [{"label": "marker"}]),
        XdfStream(4, xdf.SCENE_STREAM, "Scenes", "string", [{"label": "scene"}]),
        XdfStream(5, xdf.SOURCE_STAMP_STREAM, "Timing", "double64", [{"label": "stamp", "unit": "seconds"}]),
        *(XdfStream(6 + n, xdf.DECODER_STREAMS[n], "Decoder", "double64", each) for n, each in enumerate(outputs)),
    ]


class Recorder:
    """A writer of one run's XDF file: samples, markers, scenes and decoder output.

    It never overwrites a file. Whatever is added is on disk after about `FLUSH_S` seconds.
    """

    def __init__(
        self,
        path: Path,
        info: SourceInfo,
        montage: Montage,
        classes: Sequence[Sequence[str]] = (),
        *,
        subject: str = "",
        started: datetime | None = None,
    ) -> None:
        """Create the file, and start the thread that writes it. Raises `AppError` if the file exists.

        `classes` holds the class names of each decoder that runs. `started` is the date in the file's header. The
        default is now; an import gives the original recording's date.
        """
        self._path = path
        self._eeg, self._markers, self._device, self._scenes, self._stamps, *self._decoders = _streams(
            info, montage, classes, subject
        )
        self._chunks: deque[Chunk] = deque()
        self._marks: deque[Marker] = deque()
        self._updates: list[deque[tuple[float, Update]]] = [deque() for _ in classes]
        self._shown: deque[tuple[float, Scene]] = deque()
        self._last_scene = Scene()
        self._declared: list[XdfStream] = []
        self._offsets_at = -np.inf
        self._failure: Exception | None = None
        try:
            self._file = path.open("xb", buffering=0)
        except FileExistsError as error:
            raise AppError(
                f"{path} already exists, and a recording is never overwritten. Choose another name."
            ) from error
        start = file_start((started or datetime.now().astimezone()).isoformat(timespec="seconds"))
        self._write(start + self._declare(self._eeg) + self._declare(self._markers))
        sync_folder(path.parent)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_writing, name="recorder", daemon=True)
        self._thread.start()

    def add_chunk(self, chunk: Chunk) -> None:
        """Queue a chunk of samples in µV, with the device's own markers. Raises `AppError` if writing has failed."""
        self._check()
        if len(chunk.stamps) or chunk.markers:
            self._chunks.append(chunk)

    def add_marker(self, marker: Marker) -> None:
        """Queue a marker of Rolandic's own, such as a paradigm's cue."""
        self._marks.append(marker)

    def add_update(self, time: float, update: Update, decoder: int) -> None:
        """Queue one decoder update. `decoder` is 0 for the main decoder, and 1 for the second (companion) decoder."""
        self._updates[decoder].append((time, update))

    def add_scene(self, time: float, scene: Scene) -> None:
        """Queue a scene with the time at which it was shown."""
        self._shown.append((time, scene))

    def close(self) -> None:
        """Write what is queued and the streams' footers, and close the file. Raises if writing has failed."""
        self._closing.set()
        self._thread.join()
        self._file.close()
        self._check()

    def _check(self) -> None:
        if (failure := self._failure) is None:
            return
        cause = f"{type(failure).__name__}: {failure}"
        if isinstance(failure, OSError):
            cause = failure.strerror or cause
            if failure.errno == errno.ENOSPC:
                cause = "the disk is full"
        raise AppError(f"Recording to {self._path} stopped: {cause}. What was written before is intact.") from failure

    def _keep_writing(self) -> None:
        try:
            while not self._closing.wait(FLUSH_S):
                self._write(self._pending())
            self._write(self._pending() + self._offsets() + b"".join(stream.footer() for stream in self._declared))
        except Exception as error:  # the engine must hear of it, or the run would go on unrecorded
            self._failure = error

    def _write(self, content: bytes) -> None:
        if self._failure or not content:
            return
        try:
            rest = memoryview(content)
            while rest:
                rest = rest[self._file.write(rest) :]
            os.fsync(self._file.fileno())
        except OSError as error:
            self._failure = error

    def _declare(self, stream: XdfStream) -> bytes:
        """Return a stream's header the first time, and no bytes after that.

        The header goes just before the stream's first samples, so a file has only the streams that it uses.
        """
        if stream in self._declared:
            return b""
        self._declared.append(stream)
        self._offsets_at = -np.inf
        return stream.header()

    def _offsets(self) -> bytes:
        return b"".join(stream.clock_offset(self._eeg.last_stamp) for stream in self._declared)

    def _pending(self) -> bytes:
        """Empty the queues, and return their content as XDF chunks."""
        updates = [_drain(queue) for queue in self._updates]
        marks = _drain(self._marks)
        chunks = _drain(self._chunks)
        texts = (
            (self._device, [marker for chunk in chunks for marker in chunk.markers]),
            (self._markers, marks),
            (self._scenes, [(time, self._encoded(scene)) for time, scene in _drain(self._shown)]),
        )
        parts = self._signal([chunk for chunk in chunks if len(chunk.stamps)])
        parts += [self._declare(stream) + stream.strings(rows) for stream, rows in texts if rows]
        for stream, rows in zip(self._decoders, updates, strict=True):
            if rows:
                times = np.array([time for time, _ in rows])
                values = np.array([_row(update) for _, update in rows])
                parts.append(self._declare(stream) + stream.numbers(times, values.T))
        if parts and self._eeg.last_stamp >= self._offsets_at + _OFFSETS_EVERY_S:
            self._offsets_at = self._eeg.last_stamp
            parts += [self._offsets(), boundary()]
        return b"".join(parts)

    def _signal(self, chunks: list[Chunk]) -> list[bytes]:
        if not chunks:
            return []
        stamps = np.concatenate([chunk.stamps for chunk in chunks])
        parts = [self._eeg.numbers(stamps, np.hstack([chunk.samples for chunk in chunks]))]
        if originals := [chunk.source_stamps for chunk in chunks if chunk.source_stamps is not None]:
            parts += [self._declare(self._stamps), self._stamps.numbers(stamps, np.concatenate(originals)[None])]
        return parts

    def _encoded(self, scene: Scene) -> str:
        line = encode_scene(scene, self._last_scene)
        self._last_scene = scene
        return line


def _row(update: Update) -> list[float]:
    """Return a decoder update as one sample of its XDF stream: `DECODER_COLUMNS`, and then the probabilities."""
    decision = np.nan if update.decision is None else update.decision
    return [update.trial, update.time_s, update.final, decision, update.level, *update.probabilities]
