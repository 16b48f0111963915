"""The settings of the switch. It calibrates as Graz does."""

from typing import Literal, Self

from pydantic import Field, model_validator

from paradigms.graz.protocol import CuedImagery
from paradigms.protocol import setting

SHORTEST_PAUSE_S = 3.0


class SwitchSettings(CuedImagery):
    """The settings of the switch: its class, its dwell detector, and its budget of false activations."""

    paradigm: Literal["switch"] = "switch"  # type: ignore[assignment]
    switch_on: Literal["left", "right", "feet", "tongue"] = Field(
        "right", title="Pressed by", description="If the model lacks this class, its first is taken."
    )
    false_per_minute: float = setting(2.0, 0.1, 10, "False activations a minute", "The threshold is fitted to this.")
    threshold_rest_s: float = setting(90.0, 20, 900, "Rest for the threshold", "A lower budget needs a longer rest.")
    evidence_s: float = setting(2.0, 1, 6, "Reads the last", "Longer is surer, and slower.")
    dwell_s: float = setting(0.5, 0, 3, "Dwell time", "For so long the output must pass the threshold.")
    refractory_s: float = setting(3.0, 0.5, 30, "Refractory period", "It cannot close again sooner.")
    use_s: float = setting(120.0, 0, 7200, "Use lasts", "After the test, if the switch has passed.")
    game: bool = Field(True, title="Play the game", description="Off, there is only a lamp, and the outputs.")

    @model_validator(mode="after")
    def _the_rest_can_show_the_budget(self) -> Self:
        if self.false_per_minute * self.threshold_rest_s < 60:
            raise ValueError(
                f"a budget (false_per_minute) of {self.false_per_minute:g} needs a rest (threshold_rest_s) of at "
                f"least {60 / self.false_per_minute:.0f} s"
            )
        return self

    @property
    def task(self) -> str:
        """The class that closes the switch."""
        return self.switch_on if self.switch_on in self.classes else self.classes[0]

    @property
    def prompt_s(self) -> float:
        """The length in seconds of a prompt, or of a ring in the game: enough to react, fill the window, and dwell."""
        return max(self.window_s[1], self.evidence_s + self.dwell_s + 2.5)

    @property
    def pause_s(self) -> float:
        """The seconds of rest after a prompt or a ring of the game: the refractory period, and at least 3 s."""
        return max(SHORTEST_PAUSE_S, self.refractory_s)
