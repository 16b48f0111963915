"""Rolandic for researchers in Python: read a recording, fit a decoder to epochs, or run a model on a stream.

docs/python.md has an example of each.
"""

from app.api.estimator import ImageryClassifier
from app.api.recordings import read_raw
from app.api.streaming import ModelStream
from app.errors import AppError
from classifiers.errors import DecoderError
from devices.errors import DeviceError

ERRORS = (AppError, DecoderError, DeviceError)
"""The errors, beside `ValueError`, that this package raises for an input that it cannot use."""

__all__ = ["ERRORS", "ImageryClassifier", "ModelStream", "read_raw"]
