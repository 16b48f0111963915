"""BrainFlow loads on every supported Python, and a driver that cannot load costs only its own devices."""

import ctypes
import importlib
import json
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from app.sessions.files import software_versions
from app.sessions.protocols import save_protocol
from devices.drivers import DriverError
from devices.errors import DeviceError
from devices.registry import DEVICES, device_kinds, device_type, find_devices, open_device
from devices.simulated.device import SimulatedDevice
from tests.support.command_line import ROOT, Result, spawn
from tests.support.simulation import SHORT, SMALL


def searching_first(folder):
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)])}


def rolandic_in(environment, *arguments):
    process = spawn(*arguments, env=environment)
    out, err = process.communicate()
    assert "Traceback" not in err
    return Result(process.returncode, out, err)


@pytest.fixture
def no_native_libraries(tmp_path):
    """An environment in which BrainFlow lacks its folder of libraries, and liblsl is a damaged file."""
    installed = Path(find_spec("brainflow").origin).parent
    shutil.copytree(installed, tmp_path / "site" / "brainflow", ignore=shutil.ignore_patterns("lib"))
    (damaged := tmp_path / "liblsl.so").write_text("This is no library.")
    return searching_first(tmp_path / "site") | {"PYLSL_LIB": str(damaged)}


@pytest.fixture
def no_driver_packages(tmp_path):
    """An environment in which neither brainflow nor pylsl can be imported."""
    for name in ("brainflow", "pylsl"):
        (tmp_path / f"{name}.py").write_text(f"raise ModuleNotFoundError('No module named {name}')")
    return searching_first(tmp_path)


def test_the_synthetic_board_sends_where_pkg_resources_cannot_be_imported(tmp_path):
    (tmp_path / "pkg_resources.py").write_text("raise ModuleNotFoundError('No module named pkg_resources')")
    script = """
import sys
from contextlib import closing
from devices.registry import device_type
from devices.source import host_time

with closing(device_type("brainflow")(board="synthetic").open(0)) as source:
    while not (samples := source.read(host_time()).samples).size:
        source.wait(0.01)
from brainflow import DataFilter  # which has a native library of its own, for an added device to use
print(len(samples), DataFilter.get_nearest_power_of_two(250), "pkg_resources" in sys.modules)
"""
    printed = subprocess.check_output([sys.executable, "-c", script], env=searching_first(tmp_path), text=True)
    assert printed.split() == ["16", "256", "False"]


@pytest.mark.parametrize("broken", ["no_native_libraries", "no_driver_packages"])
def test_the_other_devices_are_listed_when_both_drivers_are_broken(broken, request):
    result = rolandic_in(request.getfixturevalue(broken), "devices", "--no-search", "--json")
    assert [device["kind"] for device in result.json["devices"]] == ["sim", "file"]
    assert list(result.json["unavailable"]) == ["lsl", "brainflow"]
    for problem in result.json["unavailable"].values():
        assert "uv tool install --reinstall" in problem
        assert problem in result.err


def test_a_missing_native_library_is_known_before_any_device_is_searched_or_opened(no_native_libraries):
    script = "import json; from devices.registry import device_kinds; print(json.dumps(device_kinds()))"
    kinds = json.loads(subprocess.check_output([sys.executable, "-c", script], env=no_native_libraries))
    assert {kind: title for kind, title, problem in kinds if problem} == {
        "lsl": "Lab Streaming Layer",
        "brainflow": "BrainFlow",
    }


@pytest.mark.parametrize(("spec", "cause"), [("brainflow:synthetic", "BoardController"), ("lsl:Amp", "liblsl.so")])
def test_a_device_of_a_broken_driver_gives_one_error_with_the_cause(spec, cause, no_native_libraries, tmp_path):
    result = rolandic_in(no_native_libraries, "record", "--device", spec, "--seconds", 1, "--out", tmp_path / "a.xdf")
    (line,) = result.err.splitlines()
    assert (result.status, result.out) == (1, "")
    assert cause in line
    assert "uv tool install --reinstall" in line


def test_a_simulated_session_needs_neither_driver(no_driver_packages, tmp_path):
    save_protocol(SHORT["imagery"], protocol := tmp_path / "short.json")
    options = ("--subject", "S01", "--headless", "--fast", "--seed", 1, "--decoder", "csp", "--json")
    result = rolandic_in(no_driver_packages, "run", "graz", "--device", SMALL, "--protocol", protocol, *options)
    assert result.json["feedback"]["n_trials"] == 3


def test_a_plain_table_is_read_without_brainflow(no_driver_packages, tmp_path):
    np.savetxt(path := tmp_path / "plain.csv", np.random.default_rng(0).normal(0, 10, (500, 6)), delimiter=",")
    assert len(rolandic_in(no_driver_packages, "inspect", path, "--sfreq", 250, "--json").json["channels"]) == 6


def test_publishing_without_pylsl_names_the_remedy(no_driver_packages):
    options = ("--subject", "S01", "--headless", "--fast", "--publish")
    result = rolandic_in(no_driver_packages, "run", "graz", "--device", SMALL, *options)
    assert result.status == 1
    assert "PYLSL_LIB" in result.err


def test_a_session_can_note_its_software_when_a_driver_is_not_installed(monkeypatch):
    monkeypatch.setattr("app.sessions.files._LIBRARIES", ("numpy", "makers-sdk"))
    versions = software_versions()
    assert (versions["numpy"], versions["makers-sdk"]) == (np.__version__, "not installed")


def test_starting_the_window_or_a_command_imports_no_driver():
    script = "import sys, app.api, app.cli.commands, app.ui.main_window, app.ui.device.page; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split())
    assert "devices.registry" in loaded
    assert not loaded & {"brainflow", "pylsl"}


def test_with_working_drivers_no_kind_is_unavailable(rolandic):
    result = rolandic("devices", "--no-search", "--json")
    assert (result.json["unavailable"], result.err) == ({}, "")
    assert [(each.kind, each.problem) for each in device_kinds()] == [(kind, "") for kind in DEVICES]


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import makers_sdk", "makers_sdk"),
        ("import ctypes; ctypes.CDLL('libmakers_sdk.so')", "libmakers_sdk"),
        ("raise RuntimeError('The licence has expired.')", "licence has expired"),
        ("", "AmpDevice"),
    ],
)
def test_an_added_device_that_cannot_be_imported_costs_only_itself(source, cause, rolandic, tmp_path, monkeypatch):
    (tmp_path / f"{tmp_path.name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(DEVICES, "amp", f"{tmp_path.name}:AmpDevice")
    with pytest.raises(DeviceError, match=cause):
        device_type("amp")
    *working, added = device_kinds()
    assert [(each.title, each.problem) for each in working] == [(device_type(each.kind).title, "") for each in working]
    assert (added.kind, added.title) == ("amp", "amp")
    assert cause in added.problem
    listed = rolandic("devices", "--no-search", "--json").json
    assert listed["unavailable"] == {"amp": added.problem}
    assert {device["kind"] for device in listed["devices"]} == {"sim", "lsl", "brainflow", "file"}


def add_device_that_calls(first_use, monkeypatch):
    class LateDevice(SimulatedDevice):
        @classmethod
        def find(cls):
            return first_use()

        def open(self, seed):
            return first_use()

    LateDevice.__module__ = "devices.simulated.device"
    monkeypatch.setattr("devices.simulated.device.LateDevice", LateDevice, raising=False)
    monkeypatch.setitem(DEVICES, "late", "devices.simulated.device:LateDevice")
    return LateDevice()


@pytest.mark.parametrize(
    "load",
    [lambda: ctypes.CDLL("makers_sdk.so"), lambda: importlib.import_module("makers_sdk")],
    ids=["native", "module"],
)
def test_a_library_that_fails_only_on_first_use_is_named_as_the_drivers_problem(load, rolandic, monkeypatch):
    device = add_device_that_calls(load, monkeypatch)
    with pytest.raises(DriverError, match="makers_sdk"):
        find_devices("late")
    with pytest.raises(DriverError, match="makers_sdk"):
        open_device(device, 0)
    result = rolandic("check", "--device", "late")
    assert (result.status, "driver cannot be loaded" in result.err) == (1, True)
    assert list(rolandic("devices", "--no-search", "--json").json["unavailable"]) == ["late"]


def test_a_port_that_cannot_be_opened_is_not_blamed_on_the_driver(monkeypatch, tmp_path):
    device = add_device_that_calls((tmp_path / "ttyUSB0").read_bytes, monkeypatch)
    with pytest.raises(FileNotFoundError):
        open_device(device, 0)
