"""The table of docs/speed.md: `./run benchmark speed [PART...]`. It needs a display; Xvfb will do."""

import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from app.cli.output import table
from tests.benchmarks.speed import live_speed, offline_speed

PARTS = (
    *(live_speed.latency, offline_speed.updates, live_speed.scope, live_speed.late_frames, live_speed.start),
    *(offline_speed.memory, offline_speed.long_session, offline_speed.training, offline_speed.solvers),
)


if __name__ == "__main__":
    rows = []
    for part in PARTS:
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            # In a process of its own, so that no part inherits another's memory.
            with ProcessPoolExecutor(1, get_context("spawn")) as process:
                rows += process.submit(offline_speed.measured, part).result()
            print(f"{part.__name__}: {rows[-1][3]}", file=sys.stderr)
    print(*table(["Work", "Rolandic", "Baseline", "Against it", "Target", "Met"], rows), sep="\n")
