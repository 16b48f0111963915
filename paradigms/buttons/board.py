"""The ring of eight buttons: its settings, its drawing, and flashing it on whole frames."""

import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

from pydantic import Field, model_validator

from paradigms import markers
from paradigms.paradigm import FrameGrid, Step, Timed
from paradigms.protocol import Protocol, setting
from paradigms.scene import AMBER, BACKGROUND, WHITE, Scene, Shape, Text, mixed, rectangle
from paradigms.script import Scripted

N_BUTTONS = 8
BUTTONS = range(1, N_BUTTONS + 1)
PLACES = dict(
    zip(
        BUTTONS,
        ((-0.5, 0.38), (0.0, 0.38), (0.5, 0.38), (0.5, 0.0), (0.5, -0.38), (0.0, -0.38), (-0.5, -0.38), (-0.5, 0.0)),
        strict=True,
    )
)
_DEFAULT_ONSET_MS = 120
_OTHER_SCREENS_HZ = (50, 75, 90, 100, 120, 144, 165, 240)
_DARK = "#2b3340"
_AHEAD_S = 0.1  # how early a flash is handed to the presenter


P300_SITES = ("Cz", "P3", "Pz", "P4", "O1", "Oz", "O2")
NOTHING = "(nothing)"
MAX_LABEL = 16


class FlashProtocol(Protocol):
    """The base of every protocol that flashes the eight buttons: the flashes' timing and contrast."""

    flash_ms: int = setting(100, 30, 300, "Flash lasts", "Rounded to whole frames of the screen.")
    onset_ms: int = setting(_DEFAULT_ONSET_MS, 60, 500, "Flashes start every", "Rounded to whole frames of the screen.")
    contrast_percent: int = setting(100, 10, 100, "Flash contrast", "Lower it if the flashes are unpleasant.")

    @model_validator(mode="after")
    def _flashes_do_not_overlap(self) -> Self:
        if self.flash_ms > self.onset_ms:
            raise ValueError("a flash (flash_ms) must end before the next one starts (onset_ms)")
        return self

    @property
    def round_s(self) -> float:
        """The seconds that one round takes, in which every button flashes once."""
        return N_BUTTONS * self.onset_ms / 1000

    def flashes_per_second(self, refresh_hz: float) -> float:
        """Return the flash rate on a screen with this refresh rate, where each flash starts on a whole frame."""
        return 1 / FrameGrid(1 / refresh_hz).whole(self.onset_ms / 1000)

    @property
    def warning(self) -> str:  # type: ignore[override]
        """The epilepsy warning, with this protocol's flash rate."""
        usual = round(self.flashes_per_second(60), 1)
        fastest = round(max(map(self.flashes_per_second, _OTHER_SCREENS_HZ)), 1)
        rate = f"{usual:g} flashes a second on a 60 Hz screen"
        if fastest > usual:
            rate += f", and up to {fastest:g} on other common screens"
        text = (
            f"This paradigm shows flashing light, which can trigger seizures: {rate}. Do not use it with anyone who "
            "has photosensitive epilepsy. Stop at any discomfort. The protocol's contrast can be lowered."
        )
        if self.onset_ms < _DEFAULT_ONSET_MS:
            text += (
                f" The flashes are set faster than the default: one every {self.onset_ms} ms (onset_ms) in place of "
                f"{_DEFAULT_ONSET_MS} ms. Faster flashes are more likely to trigger a seizure."
            )
        return text


@dataclass(frozen=True)
class Board:
    """The look of the eight buttons: the contrast of a flash, and the labels clockwise from the top left."""

    contrast_percent: int
    labels: tuple[str, ...] = ("",) * N_BUTTONS

    def scene(self, *centre: Shape, lit: int = 0, marked: int = 0) -> Scene:
        """Return the scene of the eight buttons, with the shapes `centre` between them.

        `lit` is the number of the button that flashes, and `marked` that of the button with a frame. 0 means no button.
        """
        return Scene((*_buttons(self, lit, marked), *centre), patch=bool(lit))


@lru_cache(maxsize=64)
def _buttons(board: Board, lit: int, marked: int) -> tuple[Shape, ...]:
    shapes: list[Shape] = []
    for button, (x, y) in PLACES.items():
        colour = mixed(_DARK, WHITE, board.contrast_percent / 100) if button == lit else _DARK
        shapes.append(rectangle((x - 0.14, y - 0.075), (x + 0.14, y + 0.075), colour))
        if label := board.labels[button - 1]:
            ink = BACKGROUND if button == lit and board.contrast_percent > 50 else WHITE
            shapes.append(Text(label, (x, y), 0.045, ink, 0.25).fitted())
    if marked:
        x, y = PLACES[marked]
        shapes.append(rectangle((x - 0.155, y - 0.09), (x + 0.155, y + 0.09), AMBER, filled=False))
    return tuple(shapes)


def flash_order(rng: random.Random, n_rounds: int) -> Iterator[int]:
    """Yield the buttons to flash: every button once in each round, and none twice in a row."""
    order = list(BUTTONS)
    for _ in range(n_rounds):
        last = order[-1]
        rng.shuffle(order)
        while order[0] == last:
            rng.shuffle(order)
        yield from order


def flash(
    run: Scripted,
    protocol: FlashProtocol,
    order: Iterator[int],
    scene: Callable[[int], Scene],
    target: int | None,
    first_markers: tuple[str, ...] = (),
) -> Iterator[Step]:
    """Yield the steps that flash the buttons in `order`, each flash scheduled ahead to start on a frame of the screen.

    `scene` draws the board with a given button lit, or with none for 0. `target` is the attended button, or 0 if none
    is attended; each flash is then marked as a target or a non-target. If `target` is None, the attended button is not
    known, and those markers are left out. `first_markers` are stamped with the first flash.
    """
    grid = run.grid
    every_s = grid.whole(protocol.onset_ms / 1000)
    length_s = min(grid.whole(protocol.flash_ms / 1000), every_s)
    onset = grid.next_after(run.now + _AHEAD_S)
    for button in order:
        truth = []
        if target is not None:
            truth.append(markers.TARGET if button == target else markers.NON_TARGET)
        timeline = [Timed(onset, scene(button), (*first_markers, f"{markers.FLASH}{button}", *truth))]
        # With no gap, the next flash takes this one's place on the same frame.
        timeline.append(Timed(onset + length_s, scene(0)))
        yield Step(timeline=tuple(timeline))
        onset += every_s
        first_markers = ()
        while run.now < onset - _AHEAD_S:
            yield Step()
    while run.now < onset:
        yield Step()


class ChoiceSettings(FlashProtocol):
    """The settings that the choice board and the speller share: rounds, dynamic stopping, and confirming."""

    confirm: bool = Field(True, title="Confirm with imagery", description="Off, a button is chosen once it is picked.")
    calibration_rounds: int = setting(6, 2, 20, "Rounds in calibration", "In each, all eight buttons flash once.")
    max_rounds: int = setting(12, 2, 30, "Most rounds per choice", "If that is not enough, nothing is picked.")
    certainty_percent: float = setting(
        99.0, 60, 99.99, "Stop flashing at", "Higher is slower, with fewer false choices."
    )
