"""Whether the README's install lines resolve on other systems without a compiler: `./run benchmark installs`.

It asks the package index, and installs nothing.
"""

import subprocess
from itertools import product

from uv import find_uv_bin

from app.cli.output import table
from tests.command_line import ROOT

SYSTEMS = {
    "Windows": "x86_64-pc-windows-msvc",
    "macOS, Apple": "aarch64-apple-darwin",
    "macOS, Intel": "x86_64-apple-darwin",
}
CHOICES = [*product(("3.11", "3.12", "3.13"), [""]), *product(("3.11", "3.12"), ["psychopy"])]


def resolves(system, python, extra):
    # MiniSom is one file of plain Python, and is published only as source.
    wheels_only = ["--only-binary", ":all:", "--no-binary", "minisom"]
    target = ["--python-platform", system, "--python-version", python, *(["--extra", extra] if extra else [])]
    command = [find_uv_bin(), "pip", "compile", "--quiet", ROOT / "pyproject.toml", *wheels_only, *target]
    return subprocess.run(command, capture_output=True).returncode == 0


if __name__ == "__main__":
    rows = [[name, *("yes" if resolves(system, *c) else "**no**" for c in CHOICES)] for name, system in SYSTEMS.items()]
    print(*table(["System", *(" with ".join(filter(None, choice)) for choice in CHOICES)], rows), sep="\n")
