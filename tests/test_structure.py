"""What import-linter cannot hold: generic code asks a kind or a paradigm, and never tests which one it has."""

import ast
import re
import subprocess
import sys

import pytest

from classifiers.registry import KINDS
from paradigms.registry import PARADIGMS
from tests.command_line import ROOT

NAMES = {*KINDS, *PARADIGMS, "timing"}


def special_cases(source):
    """The lines that compare with a kind's or a paradigm's name, or probe with `hasattr`."""
    return [
        node.lineno
        for node in ast.walk(ast.parse(source))
        if (isinstance(node, ast.Name) and node.id == "hasattr")
        or (
            isinstance(node, ast.Compare | ast.MatchValue)
            and any(isinstance(part, ast.Constant) and part.value in NAMES for part in ast.walk(node))
        )
    ]


def test_the_search_finds_each_form():
    assert special_cases('a == "flash"\nb in ("robot", 1)\nc == "other"\nhasattr(d, "e")') == [1, 2, 4]


@pytest.mark.parametrize("package", ["app", "classifiers"])
def test_generic_code_names_no_kind_and_no_paradigm(package):
    files = {path: path.read_text("utf-8") for path in (ROOT / package).rglob("*.py")}
    assert len(files) > 20
    assert [f"{path}:{line}" for path, source in files.items() for line in special_cases(source)] == []


def test_every_file_that_the_architecture_page_names_exists():
    named = re.findall(r"`(\w+/[\w/]+\.py)`", (ROOT / "docs" / "architecture.md").read_text("utf-8"))
    assert len(named) > 30
    assert [name for name in named if not (ROOT / name).is_file()] == []


def test_the_first_page_opens_without_the_libraries_that_are_slow_to_import():
    script = "import sys, app.cli.commands, app.ui.main_window, app.ui.pages.subject; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split())
    assert "PyQt6" in loaded
    assert not loaded & {"scipy", "sklearn", "mne", "matplotlib", "pyriemann"}
