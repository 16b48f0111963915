"""`Signal`: PyQt's `pyqtSignal` without its type stub, which demands an argument that the class does not need."""

from typing import Any

from PyQt6.QtCore import pyqtSignal

Signal: Any = pyqtSignal
