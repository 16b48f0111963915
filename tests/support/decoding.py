"""Run a fitted decoder as a model, and register a test's own decoder."""

import sys
from types import ModuleType

from app.sessions.models import Model, Training
from app.training import file_decoding
from classifiers.adaptation.interface import AS_USUAL
from classifiers.registry import DECODERS
from classifiers.validation.metrics import Score


def model_of(name, decoder):
    about = {"events": {}, "unusable_trials": {}, "unusable_channels": {}, "warnings": []}
    return Model(decoder, Training(decoder=name, settings={}, simulated=True, score=Score(1, 1, 1, 0), **about))


def decode(model, recording, cues, chunk):
    """The updates for the cues at these samples, without any label."""
    return file_decoding.stream_recording(file_decoding.cued_stream(model, recording, cues, AS_USUAL), recording, chunk)


def register(monkeypatch, name, method):
    module = ModuleType(f"decoder_{name}")
    module.METHOD = method
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setitem(DECODERS, name, f"{module.__name__}:METHOD")
