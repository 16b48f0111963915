"""Modules that the window names only in strings, so that no linter notices when one of them moves.

The tests of the presenters start the two drawing processes.
"""

import sys
from contextlib import closing
from importlib.util import find_spec

from app.ui import launch
from app.ui.main_window import STEPS
from app.ui.present.presenter import PRESENTERS
from app.ui.present.sound_player import SoundPlayer


def test_every_module_that_loads_after_the_start_exists():
    assert [name for name in launch._SLOW_IMPORTS if find_spec(name) is None] == []


def test_every_step_has_its_page(user):
    assert [type(user.window.page(step)).__name__ for step in STEPS] == [f"{step}Page" for step in STEPS]


def test_every_presenter_has_its_drawing_module_even_where_psychopy_is_missing():
    assert [name for _, name in PRESENTERS if find_spec(f"app.ui.present.{name}_process") is None] == []


def test_the_sound_process_starts_and_keeps_qt_multimedia_out_of_this_process(qtbot):
    """A beep that is too late is answered with yes, even without an audio device. A process that fails gives no."""
    answers = []
    with closing(SoundPlayer()) as player:
        player._ask(answers.append, "beep", 0.0)
        qtbot.waitUntil(lambda: bool(answers), timeout=60_000)
    assert answers == [True]
    assert "PyQt6.QtMultimedia" not in sys.modules
