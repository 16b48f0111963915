"""`pyqtSignal`, whose stub demands an argument that the class itself does not."""

from typing import Any

from PyQt6.QtCore import pyqtSignal

Signal: Any = pyqtSignal
