"""How reading grows with a file's length, for each kind of file: `./run benchmark file_speed`."""

import tempfile
import tracemalloc
from pathlib import Path

from app.cli.output import table
from devices.readers import read_recording
from tests.benchmarks.timing import seconds
from tests.support.devices.files import KINDS, Truth

SHORT_S = 122


def measured(write, truth):
    """The seconds, the peak of allocated bytes, and the bytes of the signal that comes out."""
    with tempfile.TemporaryDirectory() as folder:
        path = write(truth, Path(folder))
        size = read_recording(path).signal.nbytes
        taken = min(seconds(lambda: read_recording(path)) for _ in range(3))
        tracemalloc.start()
        read_recording(path)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return taken, peak, size


if __name__ == "__main__":
    rows, truths = [], (Truth(SHORT_S), Truth(10 * SHORT_S))
    for write in KINDS:
        (short_s, short_peak, short_size), (long_s, long_peak, long_size) = (measured(write, t) for t in truths)
        copies = (long_peak - short_peak) / (long_size - short_size)
        rows.append([write.__name__, f"{long_s:.2f} s", f"{long_s / short_s:.1f}×", f"{copies:.1f}"])
    print(*table(["Kind", "20 minutes", "Against 2 minutes", "Peak memory, in copies of the signal"], rows), sep="\n")
