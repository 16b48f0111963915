"""The settings that every board of eight flashing choices has."""

from pydantic import Field

from paradigms.buttons.board import FlashProtocol
from paradigms.protocol import setting

NOTHING = "(nothing)"
MAX_LABEL = 16


class ChoiceSettings(FlashProtocol):
    confirm: bool = Field(True, title="Confirm with imagery", description="Off, a button is chosen once it is picked.")
    calibration_rounds: int = setting(6, 2, 20, "Rounds in calibration", "In each, all eight buttons flash once.")
    max_rounds: int = setting(12, 2, 30, "Most rounds per choice", "If that is not enough, nothing is picked.")
    certainty_percent: float = setting(
        99.0, 60, 99.99, "Stop flashing at", "Higher is slower, with fewer false choices."
    )
