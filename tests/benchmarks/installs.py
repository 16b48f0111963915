"""Install by each line of the README into an empty environment, and use the result: `./run benchmark installs`.

A second table says whether the dependencies resolve for other systems without a compiler. That installs nothing.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from pypdf import PdfReader
from uv import find_uv_bin

from app.cli.output import table, warn
from tests.support.command_line import ROOT

RUN, UV, PIPX = "./run", "uv tool install .", "pipx install ."
PSYCHOPY = 'uv tool install ".[psychopy]" --python 3.11'
LINES = (RUN, UV, PIPX, PSYCHOPY)
SYSTEMS = {
    "Windows": "x86_64-pc-windows-msvc",
    "macOS, Apple": "aarch64-apple-darwin",
    "macOS, Intel": "x86_64-apple-darwin",
}
CHOICES = [*product(("3.11", "3.12", "3.13"), [""]), *product(("3.11", "3.12"), ["psychopy"])]
_OLDEST_MINOR = 11
_TIMEOUT_S = 1800


class StepError(Exception):
    """A step gave the wrong result."""


def install_lines(readme):
    """The commands in a README's text that install Rolandic: those in backticks, and those in a block of code."""
    pieces = readme.split("```")
    in_blocks = [line.partition("#")[0] for block in pieces[1::2] for line in block.splitlines()]
    in_text = [span for text in pieces[::2] for span in re.findall(r"`([^`]+)`", text)]
    commands = {" ".join(command.split()) for command in in_blocks + in_text}
    return {command for command in commands if command == RUN or " install " in command}


def output_of(command, **options):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, encoding="utf-8", errors="replace", timeout=_TIMEOUT_S, **options
    )
    if done.returncode:
        raise StepError(f"{shlex.join(done.args)} ended with status {done.returncode}.\n{done.stderr[-2000:]}")
    return done.stdout


def require(condition, problem):
    if not condition:
        raise StepError(problem)


def supported_pythons():
    """This machine's supported interpreters, by a version such as 3.11. Those that pyenv hides are included."""
    hidden = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv")).glob("versions/*/bin")
    path = os.pathsep.join([*map(str, hidden), os.environ["PATH"]])
    command = [find_uv_bin(), "python", "list", "--only-installed", "--output-format", "json"]
    found = {}
    for python in json.loads(output_of(command, env=os.environ | {"PATH": path})):
        minor = python["version_parts"]["minor"]
        if (python["implementation"], python["variant"]) == ("cpython", "default") and minor >= _OLDEST_MINOR:
            found.setdefault(f"3.{minor}", Path(python["path"]).resolve())
    return dict(sorted(found.items()))


def copy_tracked_files(folder):
    for name in filter(None, output_of(["git", "ls-files", "-z"], cwd=ROOT).split("\0")):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(ROOT / name, folder / name)


@dataclass
class Installation:
    """One line of the README, carried out in a folder of its own. Each step raises if its result is wrong."""

    line: str
    python: Path | None  # None where the line chooses its own
    folder: Path
    version: str = "?"  # of the Python that ran the session
    session: str = ""

    @property
    def environment(self):
        """Nothing of this checkout or its environment can be imported. LSL stays confined, as in every test."""
        dropped = ("PYTHONPATH", "PYTHONHOME", "VIRTUAL_ENV")
        own_bin = str(Path(sys.executable).parent) if sys.prefix != sys.base_prefix else None
        path = [entry for entry in os.environ["PATH"].split(os.pathsep) if entry != own_bin]
        folders = {
            "UV_TOOL_DIR": "tools",
            "UV_TOOL_BIN_DIR": "bin",
            "PIPX_HOME": "pipx",
            "PIPX_BIN_DIR": "bin",
            "PIPX_MAN_DIR": "man",
            "ROLANDIC_HOME": "home",
        }
        values = {name: value for name, value in os.environ.items() if name not in dropped}
        values |= {name: str(self.folder / place) for name, place in folders.items()}
        if self.python:
            path.insert(0, str(self.python.parent))
            values["UV_PYTHON"] = str(self.python)
        return values | {"PATH": os.pathsep.join(path), "UV_PYTHON_DOWNLOADS": "never"}

    def rolandic(self, *arguments):
        program = self.folder / "source" / "run" if self.line == RUN else self.folder / "bin" / "rolandic"
        return json.loads(output_of([program, *arguments, "--json"], cwd=self.folder, env=self.environment))

    def install(self):
        copy_tracked_files(source := self.folder / "source")
        program, *arguments = shlex.split(self.line)
        if program == "pipx":
            output_of([find_uv_bin(), "tool", "install", "pipx"], cwd=self.folder, env=self.environment)
        # Without an argument, ./run would go on to open the window.
        start = {RUN: [source / "run", "--help"], "uv": [find_uv_bin()], "pipx": [self.folder / "bin" / "pipx"]}
        output_of([*start[program], *arguments], cwd=source, env=self.environment)
        if self.line == PSYCHOPY:
            require(any((self.folder / "tools").rglob("psychopy_lib-*.dist-info")), "PsychoPy was not installed.")
        if self.line != RUN:
            shutil.rmtree(source)  # what was installed must work without the source

    def devices(self):
        listed = self.rolandic("devices", "--no-search")
        require(not listed["unavailable"], f"Drivers cannot be loaded: {listed['unavailable']}")
        specs = {device["spec"] for device in listed["devices"]}
        require({"sim", "lsl:NAME", "brainflow:synthetic", "brainflow:cyton"} <= specs, f"Only {specs} are listed.")

    def check(self):
        lost = self.rolandic("check", "--device", "brainflow:synthetic")["lost_samples"]
        require(lost == 0, f"The check lost {lost} samples.")

    def record(self):
        made = self.rolandic("record", "--device", "brainflow:synthetic", "--seconds", 2, "--out", "board.xdf")
        require(made["lost_samples"] == 0, f"The recording lost {made['lost_samples']} samples.")
        read = self.rolandic("inspect", "board.xdf")
        require(read["n_samples"] >= 1.9 * read["sfreq"], f"The recording has only {read['n_samples']} samples.")

    def run(self):
        options = ("--device", "sim:skill=1,channels=8", "--protocol", "graz-demo", "--seed", 1)
        result = self.rolandic("run", "graz", "--subject", "S01", "--headless", "--fast", *options)
        self.session, feedback = result["session"], result["feedback"]
        self.version = json.loads(Path(self.session, "session.json").read_text("utf-8"))["software"]["python"]
        require(feedback["accuracy"] > feedback["chance_limit"], f"An expert subject scored only {feedback}.")

    def pdf(self):
        require(self.session, "There is no session to report.")
        self.rolandic("report", self.session, "--out", "report.pdf")
        first_page = PdfReader(self.folder / "report.pdf").pages[0].extract_text()
        require("S01" in first_page, "The report's first page does not name the subject.")


STEPS = {
    "Install": Installation.install,
    "Devices": Installation.devices,
    "Check": Installation.check,
    "Record": Installation.record,
    "Session": Installation.run,
    "PDF": Installation.pdf,
}


def try_line(line, python):
    """Return the table's row for one install line, and whether every step passed."""
    results, began = dict.fromkeys(STEPS, "not tried"), time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        installation = Installation(line, python, Path(folder))
        for name, step in STEPS.items():
            try:
                step(installation)
                results[name] = "yes"
            except (StepError, subprocess.TimeoutExpired, OSError, KeyError, ValueError) as error:
                results[name] = "**no**"
                warn(f"{line}, step {name}: {type(error).__name__}: {error}")
                if step is Installation.install:
                    break
    row = [f"`{line}`", installation.version, *results.values(), f"{time.monotonic() - began:.0f}"]
    warn(" | ".join(row))
    return row, set(results.values()) == {"yes"}


def resolves(system, python, extra):
    # MiniSom is one file of plain Python, and is published only as source.
    wheels_only = ["--only-binary", ":all:", "--no-binary", "minisom"]
    target = ["--python-platform", system, "--python-version", python, *(["--extra", extra] if extra else [])]
    command = [find_uv_bin(), "pip", "compile", "--quiet", ROOT / "pyproject.toml", *wheels_only, *target]
    return subprocess.run(command, capture_output=True).returncode == 0


def main():
    if differing := install_lines((ROOT / "README.md").read_text("utf-8")) ^ set(LINES):
        sys.exit(f"The README and this benchmark differ in these install lines: {sorted(differing)}")
    if "3.11" not in (pythons := supported_pythons()):
        sys.exit("The line for PsychoPy needs Python 3.11. Install it with `uv python install 3.11`.")
    cases = [(UV, python) for python in pythons.values()]
    cases += [(PSYCHOPY, pythons["3.11"]), (PIPX, pythons["3.11"]), (RUN, None)]
    rows, passed = zip(*(try_line(*case) for case in cases), strict=True)
    print(*table(["Line", "Python", *STEPS, "Seconds"], rows), "", sep="\n", flush=True)
    rows = [[name, *("yes" if resolves(system, *c) else "**no**" for c in CHOICES)] for name, system in SYSTEMS.items()]
    print(*table(["System", *(" with ".join(filter(None, choice)) for choice in CHOICES)], rows), sep="\n")
    if not all(passed):
        sys.exit("An install line failed. The reasons are above the tables.")


if __name__ == "__main__":
    main()
