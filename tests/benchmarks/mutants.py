"""Put small faults into copies of the source, and count how many the tests of their part notice.

The operators are cosmic-ray's, with a few more. Each mutant's tests run in a fork, so this needs Linux or macOS.
"""

import argparse
import ast
import importlib.util
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from multiprocessing import get_context
from multiprocessing.connection import wait
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.benchmarks.faults import FAULTS
from tests.benchmarks.mutations import mutations

ROOT = Path(__file__).parents[2]


class Part(NamedTuple):
    sources: list[str]
    tests: list[str]  # run in this order until one fails, so the fast ones come first


PARTS = {
    "gate": Part(["app/live/outputs/gate.py"], ["tests/app/live/outputs/test_gate.py"]),
    "station": Part(
        [
            *(f"app/station/{name}.py" for name in ("state", "workstation", "jobs", "series_setup")),
            *(f"app/station/planning/{name}.py" for name in ("subject_plans", "study_start")),
        ],
        [f"tests/app/station/{name}.py" for name in ("test_state", "test_jobs", "planning/test_plans", "test_machine")],
    ),
    "verdict": Part(
        [f"app/review/verdict/{name}.py" for name in ("grading", "wording", "evidence")],
        [f"tests/app/review/verdict/test_{name}.py" for name in ("verdict", "evidence")],
    ),
    "scoring": Part(
        [
            *(f"paradigms/{name}.py" for name in ("scorecard", "record", "results", "source_cued")),
            "paradigms/markers.py:find_cues,find_blocks,start,end,void,values,value,split_trials",
            *(f"paradigms/switch/{name}.py" for name in ("results", "dwell_detector", "runs")),
            "paradigms/switch/protocol.py:outcomes,trials,details,results",
            "paradigms/buttons/dynamic_stopping.py",
            "paradigms/buttons/choice.py:outcomes,trials,details,results,choice_results",
            "paradigms/buttons/choice_run.py:take,saw,_choose,_settle",
            "paradigms/speller/protocol.py:outcomes,trials,details,results",
            "paradigms/robot/results.py",
            "paradigms/robot/protocol.py:_about,trials,details,results",
            "paradigms/protocol/results.py:condition",
        ],
        ["tests/paradigms/scoring"],
    ),
}
"""A source is a file, or after a colon only some of its functions."""


_PACKAGES = ("app", "classifiers", "devices", "paradigms", "resources", "tests")
# Imported once, before the forks. Qt and LSL are left out, since they start threads.
_LIBRARIES = ("hypothesis.strategies", "pydantic", "scipy.signal", "scipy.stats", "sklearn.linear_model", "typer")
_PATIENCE, _GRACE_S = 3, 20  # a mutant's time limit: so many times the unchanged tests' time, and these seconds
CAUGHT, TIMED_OUT, SURVIVED = "caught", "timed out", "survived"


class Mutant(NamedTuple):
    part: str
    file: str = ""  # empty for the unchanged source
    original: str = ""
    source: str = ""
    name: str = ""

    @property
    def tests(self):
        """A named fault has one test in place of a part."""
        return PARTS[self.part].tests if self.part in PARTS else [self.part]

    def __str__(self):
        before, after = self.original.splitlines(), self.source.splitlines()
        line = next(number for number, pair in enumerate(zip(before, after, strict=False)) if pair[0] != pair[1])
        return f"{self.file}:{line + 1} ({self.name})\n    - {before[line].strip()}\n    + {after[line].strip()}"


def sample(part, count, seed):
    """Up to `count` of the part's mutants. Each has the same chance, and none comes twice."""
    candidates = []
    for entry in PARTS[part].sources:
        file, _, functions = entry.partition(":")
        source = (ROOT / file).read_text("utf-8")
        lines = _lines_of(source, functions.split(","), file) if functions else None
        candidates += [(file, source, each) for each in mutations(source) if lines is None or each.line in lines]
    drawn = random.Random(f"{seed} {part}").sample(candidates, min(count, len(candidates)))
    print(f"{part}: {len(drawn)} of {len(candidates)} possible mutants", flush=True)
    return [Mutant(part, file, source, mutation.apply(), mutation.name) for file, source, mutation in drawn]


def _lines_of(source, names, file):
    functions = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.FunctionDef)]
    if missing := set(names) - {function.name for function in functions}:
        raise SystemExit(f"{file} has no function {', '.join(sorted(missing))}. Correct PARTS.")
    return {line for each in functions if each.name in names for line in range(each.lineno, each.end_lineno + 1)}


def with_fault(fault):
    source = (ROOT / fault.file).read_text("utf-8")
    if (count := source.count(fault.old)) != 1:
        raise SystemExit(f"“{fault.name}”: {fault.file} has `{fault.old}` {count} times, not once. Correct FAULTS.")
    return Mutant(fault.test, fault.file, source, source.replace(fault.old, fault.new), fault.name)


def copy_tree(folder):
    """Copy the checkout and compile it, so that a fork compiles only its mutant."""
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".*_cache", ".git", ".venv", "__pycache__", "dist"))
    subprocess.run([sys.executable, "-m", "compileall", "-qq", *_PACKAGES], cwd=folder, check=False)
    return folder


def _write(path, source):
    """Python would keep the compiled code of a file that has the same size and the same second."""
    path.write_text(source, "utf-8")
    for compiled in path.parent.glob(f"__pycache__/{path.stem}.*"):
        compiled.unlink()


def _run_tests(tree, tests):
    """In a fork: run the tests on the copy, which the processes that they start import too."""
    os.setsid()
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    os.chdir(tree)
    scratch = tree.with_suffix(".tmp")
    log = os.open(tree.with_suffix(".log"), os.O_WRONLY | os.O_CREAT | os.O_TRUNC)
    for stream in (1, 2):
        os.dup2(log, stream)
    os.environ |= {"PYTHONPATH": str(tree), "TMPDIR": str(scratch)}
    sys.path[:], tempfile.tempdir = [str(tree), *(entry for entry in sys.path if Path(entry) != ROOT)], None
    sys.dont_write_bytecode = False
    for name in [name for name in sys.modules if name.partition(".")[0] in _PACKAGES]:
        del sys.modules[name]
    for package in _PACKAGES:
        assert Path(importlib.util.find_spec(package).origin).is_relative_to(tree), f"{package} is not the copy's"
    options = ["-xq", "--tb=line", "-p", "no:cacheprovider", "-W", "ignore::pytest.PytestAssertRewriteWarning"]
    status = pytest.main([*options, *tests])
    sys.stdout.flush()
    os._exit(status)  # a mutant may have left threads that never end


class Attempt:
    """One mutant's tests, under way in a copy that it has to itself."""

    def __init__(self, mutant, tree, limit_s):
        self.mutant, self.tree, self.start, self.limit_s = mutant, tree, time.monotonic(), limit_s
        tree.with_suffix(".tmp").mkdir()
        if mutant.file:
            _write(tree / mutant.file, mutant.source)
        self.process = get_context("fork").Process(target=_run_tests, args=(tree, mutant.tests))
        self.process.start()

    @property
    def seconds(self):
        return time.monotonic() - self.start

    def finish(self):
        """End its processes, restore the copy, and return the outcome."""
        status = self.process.exitcode
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.kill()
        self.process.join()
        shutil.rmtree(self.tree.with_suffix(".tmp"), ignore_errors=True)
        if self.mutant.file:
            _write(self.tree / self.mutant.file, self.mutant.original)
        return {None: TIMED_OUT, 0: SURVIVED}.get(status, CAUGHT)


def attempts(mutants, trees, limits_s):
    """Run each mutant in the next free copy, and yield each attempt with its outcome."""
    waiting, free, running = list(mutants), list(trees), []
    try:
        while waiting or running:
            while waiting and free:
                mutant = waiting.pop(0)
                running.append(Attempt(mutant, free.pop(), limits_s[mutant.part]))
            wait([attempt.process.sentinel for attempt in running], timeout=0.5)
            for attempt in [each for each in running if not each.process.is_alive() or each.seconds > each.limit_s]:
                running.remove(attempt)
                yield attempt, attempt.finish()
                free.append(attempt.tree)
    finally:
        for attempt in running:
            attempt.finish()


def time_limits(parts, trees):
    """Check that each part's tests pass on the unchanged source, and return a mutant's time limit in seconds."""
    limits_s = {}
    for attempt, outcome in attempts(map(Mutant, parts), trees, dict.fromkeys(parts, 3600)):
        part = attempt.mutant.part
        if outcome != SURVIVED:
            raise SystemExit(
                f"The tests of {part} fail with no mutant:\n{attempt.tree.with_suffix('.log').read_text()}"
            )
        print(f"{part}: the tests pass with no mutant, in {attempt.seconds:.0f} s", flush=True)
        limits_s[part] = _PATIENCE * attempt.seconds + _GRACE_S
    return limits_s


def measure(mutants, jobs):
    """Each mutant with its outcome. Those that no test failed on are printed as they come."""
    for library in _LIBRARIES:
        importlib.import_module(library)
    with tempfile.TemporaryDirectory() as folder:
        trees, outcomes = [copy_tree(Path(folder).resolve() / f"copy-{job}") for job in range(jobs)], []
        limits_s = time_limits(list(dict.fromkeys(mutant.part for mutant in mutants)), trees)
        for attempt, outcome in attempts(mutants, trees, limits_s):
            outcomes.append((attempt.mutant, outcome))
            if outcome != CAUGHT:
                print(f"[{len(outcomes)}/{len(mutants)}] {outcome.capitalize()}: {attempt.mutant}", flush=True)
        return outcomes


def report(outcomes):
    print(
        "\n| Part | Mutants | Caught | Of these, by the time limit | Survived | Caught, % |\n|---|---|---|---|---|---|"
    )
    for part in (*PARTS, "all"):
        if own := [outcome for mutant, outcome in outcomes if part in (mutant.part, "all")]:
            survived = own.count(SURVIVED)
            caught = len(own) - survived
            print(f"| {part} | {len(own)} | {caught} | {own.count(TIMED_OUT)} | {survived} | {caught / len(own):.1%} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=150, help="mutants in all, shared equally among the parts")
    parser.add_argument("--part", choices=PARTS, action="append", help="only this part; may be given again")
    parser.add_argument("--jobs", type=int, default=2, help="mutants that are tested at the same time")
    parser.add_argument("--faults", action="store_true", help="run the named faults, and fail if one survives")
    options = parser.parse_args()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that the forks are ended and the copies removed
    parts = list(dict.fromkeys(options.part or PARTS))
    if options.count < 1 or options.jobs < 1:
        parser.error("--count and --jobs must be at least 1")
    if options.faults:
        mutants = [with_fault(fault) for fault in FAULTS]
    elif missing := [
        file for part in parts for file in PARTS[part].sources if not (ROOT / file.split(":")[0]).exists()
    ]:
        raise SystemExit(f"There is no {', '.join(missing)}. Correct PARTS.")
    else:
        counts = [len(range(place, options.count, len(parts))) for place in range(len(parts))]
        mutants = [each for part, n in zip(parts, counts, strict=True) for each in sample(part, n, options.seed)]
    report(outcomes := measure(mutants, options.jobs))
    if options.faults and any(outcome == SURVIVED for _, outcome in outcomes):
        raise SystemExit("A named fault survived.")


if __name__ == "__main__":
    main()
