"""Rolandic for researchers in Python. docs/python.md shows each of these."""

from app.api.estimator import ImageryClassifier
from app.api.recordings import read_raw
from app.api.streaming import ModelStream
from app.errors import AppError
from classifiers.errors import DecoderError
from devices.errors import DeviceError

ERRORS = (AppError, DecoderError, DeviceError)
"""What these raise for an input that they cannot use, beside `ValueError`."""

__all__ = ["ERRORS", "ImageryClassifier", "ModelStream", "read_raw"]
