"""The examples of docs/extending.md."""

import sys
from types import ModuleType

import pytest

from app.sessions.protocols import presets
from classifiers.registry import DECODERS
from devices.registry import DEVICES
from paradigms.registry import PARADIGMS
from tests.documents import python_example
from tests.simulation import SMALL

ADDITIONS = ((DEVICES, "hum", "HumDevice"), (DECODERS, "power", "METHOD"), (PARADIGMS, "words", "WordsProtocol"))


@pytest.fixture(autouse=True)
def _added(monkeypatch):
    for number, (registry, name, attribute) in enumerate(ADDITIONS):
        monkeypatch.setitem(sys.modules, name, ModuleType(name))
        exec(python_example("extending.md", number), vars(sys.modules[name]))
        monkeypatch.setitem(registry, name, f"{name}:{attribute}")
    presets.cache_clear()
    yield
    presets.cache_clear()


@pytest.mark.parametrize(("device", "has_control"), [(SMALL, True), ("hum:frequency_hz=12", False)])
def test_the_examples_make_a_session(rolandic, tmp_path, device, has_control):
    options = ("--decoder", "power", "--subject", "S01", "--seed", 1, "--headless", "--fast", "--json")
    result = rolandic("run", "words", "--device", device, *options).json
    feedback = result["feedback"]
    assert feedback["n_trials"] == 40
    assert (feedback["accuracy"] > feedback["chance_limit"]) is has_control
    assert rolandic("report", result["session"], "--out", tmp_path / "report.html").status == 0
