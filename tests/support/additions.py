"""Register the examples of docs/extending.md, as their reader would."""

import sys
from types import ModuleType

import pytest

from app.sessions.protocols import presets
from classifiers.registry import DECODERS
from devices.registry import DEVICES
from paradigms.registry import PARADIGMS
from tests.support.documents import python_example

_ADDITIONS = ((DEVICES, "hum", "HumDevice"), (DECODERS, "power", "METHOD"), (PARADIGMS, "words", "WordsProtocol"))


@pytest.fixture
def add_examples(monkeypatch):
    def add(page="extending.md"):
        for number, (registry, name, attribute) in enumerate(_ADDITIONS):
            monkeypatch.setitem(sys.modules, name, ModuleType(name))
            exec(python_example(page, number), vars(sys.modules[name]))
            monkeypatch.setitem(registry, name, f"{name}:{attribute}")
        presets.cache_clear()

    yield add
    presets.cache_clear()
