"""What import-linter cannot hold: generic code asks a kind or a paradigm, and never tests which one it has."""

import ast
import re
import subprocess
import sys
from collections import Counter

import pytest

from classifiers.registry import KINDS
from paradigms.protocol.abilities import Ability
from paradigms.registry import PARADIGMS
from tests.support.command_line import ROOT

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


ABILITY_SETTINGS = {name for ability in Ability.__subclasses__() for name in ability.settings}


def protocol_keys_by_name(source, *, writes_reports=False):
    """The lines that name an ability's setting in a string or a keyword, read a run's `details`, or probe a protocol.

    Code that `writes_reports` has keys of its own in its JSON and its tables, and these may have the same names.
    """

    def is_setting(node):
        return isinstance(node, ast.Constant) and node.value in ABILITY_SETTINGS

    def is_named(node, *names):
        return ast.unparse(node).rpartition(".")[2].lstrip("_") in names

    def offends(node):
        match node:
            case (
                ast.Subscript(value=holder, slice=key, ctx=ast.Load())
                | ast.Call(func=ast.Attribute(value=holder, attr="get" | "pop"), args=[key, *_])
            ):
                return is_setting(key) or is_named(holder, "details")
            case ast.Call(func=ast.Attribute(attr="changed"), keywords=keywords):
                return any(keyword.arg in ABILITY_SETTINGS for keyword in keywords)
            case ast.Call(func=ast.Name(id="getattr"), args=[holder, key, *_]):
                return is_setting(key) or is_named(holder, "protocol", "settings")
            case ast.Compare(left=left, comparators=others):
                probes = any(
                    "model_fields" in ast.unparse(other) and "protocol" in ast.unparse(other) for other in others
                )
                return probes or any(map(is_setting, [left, *others])) or is_named(others[0], "details")
            case ast.List(elts=items) | ast.Set(elts=items) | ast.Tuple(elts=items) | ast.Dict(keys=items):
                return not writes_reports and any(map(is_setting, items))
        return False

    return sorted({node.lineno for node in ast.walk(ast.parse(source)) if offends(node)})


def test_the_search_finds_each_way_to_name_a_protocols_key():
    ways = [
        'run.protocol["sham"]',
        'run.protocol.get("keep_learning")',
        "protocol.changed(sham=None)",
        'shown - {*others, "sham"}',
        'changes = {"correct_drift": drift}',
        "getattr(series.protocol, name, None)",
        "name in type(protocol).model_fields",
        'name != "sham"',
        'run.result.details["robot"]',
        '"speller" in run.result.details',
    ]
    harmless = ['data["sham"] = files', "protocol.keep_learning", 'protocol.changed(name="Custom")', "f(run.details)"]
    assert protocol_keys_by_name("\n".join([*ways, *harmless])) == list(range(1, len(ways) + 1))


def test_generic_code_names_no_setting_of_an_ability_and_no_key_of_a_paradigms_details():
    files = list((ROOT / "app").rglob("*.py"))
    found = [
        f"{path}:{line}"
        for path in files
        for line in protocol_keys_by_name(path.read_text("utf-8"), writes_reports=ROOT / "app/review" in path.parents)
    ]
    assert (len(files) > 80, found) == (True, [])


OWNED = {"station", "state", "session", "series", "engine", "acquisition", "plans", "plan", "electrodes", "assistant"}


def writes_to_session_state(source):
    """The lines that assign to a field of the session's state or of what it holds, or reach for its private parts."""

    def holders(node):
        names = set()
        while isinstance(node := node.value, ast.Attribute | ast.Subscript):
            names.add(getattr(node, "attr", ""))
        return {name.lstrip("_") for name in (*names, getattr(node, "id", ""))}

    def writes(node):
        if isinstance(node, ast.Call):
            return ast.unparse(node.func).endswith(("setattr", "__setattr__")) and ast.unparse(node.args[0]) != "self"
        if not isinstance(node, ast.Attribute):
            return False
        is_private = node.attr.startswith("_")
        # A presenter tells the display its refresh rate, which is no fact of the session.
        return (
            bool(holders(node) & OWNED) and node.attr != "grid" and (is_private or not isinstance(node.ctx, ast.Load))
        )

    return sorted(node.lineno for node in ast.walk(ast.parse(source)) if writes(node))


def test_the_search_finds_each_way_to_write_state():
    ways = [
        "self._station.model = m",
        "series.paused, a = 1, 2",
        "state.engine.acquisition.bad |= b",
        "station._put(s)",
    ]
    harmless = ["self.series = series", "a = station.state.model", "self._station.use_model(m)"]
    assert writes_to_session_state("\n".join([*ways, "setattr(a, 'b', c)", *harmless])) == [1, 2, 3, 4, 5]


def test_no_page_command_or_job_assigns_session_state():
    files = [path for part in ("ui", "cli", "station") for path in (ROOT / "app" / part).rglob("*.py")]
    found = [f"{path}:{line}" for path in files for line in writes_to_session_state(path.read_text("utf-8"))]
    owner = [place for place in found if "workstation.py" in place]
    assert (len(files) > 80, len(owner) > 3, sorted({*found} - {*owner})) == (True, True, [])


def test_every_method_of_the_workstation_that_changes_its_state_is_a_transition():
    tree = ast.parse((ROOT / "app" / "station" / "workstation.py").read_text("utf-8"))
    methods = next(node for node in tree.body if isinstance(node, ast.ClassDef)).body
    changing = [m for m in methods if isinstance(m, ast.FunctionDef) and "self._put(" in ast.unparse(m)]
    unmarked = [m.name for m in changing if not m.name.startswith("_") and "@transition" not in ast.unparse(m)]
    assert (len(changing) > 15, unmarked) == (True, [])


def test_only_the_gate_is_handed_the_outputs():
    def users(pattern):
        files = (path for package in ("app", "devices", "paradigms") for path in (ROOT / package).rglob("*.py"))
        return sorted(path.name for path in files if re.search(pattern, path.read_text("utf-8")))

    assert users(r"(?<!class )(?<!Gate\()\bOutputs\(|\.\_outputs\b") == ["gate.py"]
    assert users(r"(?<!class )\bPublisher\(|\bline\.open\(") == ["sending.py"]
    assert users(r"StreamOutlet|SimpleUDPClient|\bSerial\(") == ["lsl_outlets.py", "osc_and_serial.py"]


def test_every_file_that_the_architecture_page_names_exists():
    named = re.findall(r"`(\w+/[\w/]+\.py)`", (ROOT / "docs" / "architecture.md").read_text("utf-8"))
    assert len(named) > 30
    assert [name for name in named if not (ROOT / name).is_file()] == []


def test_the_first_page_opens_without_the_libraries_that_are_slow_to_import():
    script = "import sys, app.cli.commands, app.ui.main_window, app.ui.subject.page; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split())
    assert "PyQt6" in loaded
    assert not loaded & {"scipy", "sklearn", "mne", "matplotlib", "pyriemann"}


def source_files():
    return [
        path for package in ("app", "classifiers", "devices", "paradigms") for path in (ROOT / package).rglob("*.py")
    ]


def test_no_folder_has_more_than_twelve_python_files():
    counts = Counter(path.parent for path in [*source_files(), *(ROOT / "tests").rglob("*.py")])
    assert len(counts) > 50
    assert [folder for folder, count in counts.items() if count > 12] == []


def test_a_search_for_a_class_finds_one():
    names = Counter(
        name for path in source_files() for name in re.findall(r"(?m)^class ([A-Z]\w*)", path.read_text("utf-8"))
    )
    assert len(names) > 200
    assert [name for name, count in names.items() if count > 1] == []
