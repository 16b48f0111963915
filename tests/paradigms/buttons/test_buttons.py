"""The flashing buttons: the hybrid's timing, the order and the frames of the flashes, and the epilepsy warning."""

import re
from itertools import pairwise
from typing import ClassVar

import numpy as np
import pytest

from paradigms.buttons.choice import ChoiceProtocol
from paradigms.buttons.hybrid import HybridProtocol
from paradigms.paradigm import FrameGrid, RunConditions
from paradigms.speller.protocol import SpellerProtocol
from tests.paradigms.playing import play, times

FLASHES = [f"flash:{button}" for button in range(1, 9)]


def hybrid(grid=None, scenes=None, **settings):
    run = HybridProtocol(**{"calibration_trials": 4} | settings).runs("calibration", RunConditions(1))[0]
    run.grid = grid or FrameGrid()
    return play(run, scenes=scenes)


def test_the_default_trial_has_the_timing_of_long_et_al():
    marks = hybrid()
    starts = times(marks, "768")
    for labels, expected_s in ((["786"], 2.25), (["780", "770"], 4), (["800"], 8)):
        np.testing.assert_allclose(times(marks, *labels) - starts, expected_s, atol=0.05)
    np.testing.assert_allclose(np.diff(starts), 12, atol=0.1)


def test_each_round_has_every_button_and_none_flashes_twice_in_a_row():
    marks = hybrid(calibration_trials=20)
    order = np.array([label for _, label in marks if label in FLASHES]).reshape(20, 32)
    assert all(sorted(round_) == FLASHES for round_ in order.reshape(-1, 8))
    assert all(first != second for trial in order for first, second in pairwise(trial))
    assert set(times(marks, "33285")) < set(times(marks, "flash:2"))
    assert len(times(marks, "33285")) == 10 * 4


@pytest.mark.parametrize(("refresh_hz", "every", "lit"), [(60, 7, 6), (144, 17, 14), (30, 4, 3)])
def test_flashes_fall_on_whole_frames(refresh_hz, every, lit):
    scenes = []
    frames = (times(hybrid(FrameGrid(1 / refresh_hz, 0.003), scenes), *FLASHES)[:32] - 0.003) * refresh_hz
    np.testing.assert_allclose(frames, round(frames[0]) + every * np.arange(32), atol=1e-6)
    on, off = next((a[0], b[0]) for a, b in pairwise(scenes) if a[1].patch)
    assert (off - on) * refresh_hz == pytest.approx(lit)


@pytest.mark.parametrize("onset_ms", [60, 75, 120, 500])
def test_the_warning_states_the_rate_at_which_the_screen_flashes(onset_ms):
    def measured(refresh_hz):
        marks = hybrid(FrameGrid(1 / refresh_hz), calibration_trials=2, flash_ms=30, onset_ms=onset_ms)
        return 1 / np.diff(times(marks, *FLASHES)[:32]).mean()

    warning = HybridProtocol(flash_ms=30, onset_ms=onset_ms).warning
    usual, fastest = re.search(
        r"([\d.]+) flashes a second on a 60 Hz screen(?:, and up to ([\d.]+))?", warning
    ).groups()
    assert float(usual) == pytest.approx(measured(60), abs=0.05)
    assert float(fastest or usual) >= max(measured(75), measured(144)) - 0.05


@pytest.mark.parametrize("protocol", [HybridProtocol, ChoiceProtocol, SpellerProtocol])
def test_only_flashes_faster_than_the_default_get_a_further_warning(protocol):
    warnings = [protocol(onset_ms=onset_ms).warning for onset_ms in (100, 120, 200)]
    assert ["faster than the default" in warning for warning in warnings] == [True, False, False]
    assert all("epilepsy" in warning for warning in warnings)


def test_a_protocol_from_elsewhere_can_still_set_a_fixed_warning():
    class Annotated(HybridProtocol):
        warning: ClassVar[str] = "Loud."

    class Plain(HybridProtocol):
        warning = "Bright."

    assert (Annotated().warning, Plain().warning) == ("Loud.", "Bright.")


def test_a_lower_contrast_dims_the_flash():
    def brightest(contrast):
        hybrid(scenes=(scenes := []), contrast_percent=contrast)
        return max(shape.colour for _, scene in scenes if scene.patch for shape in scene.shapes[:8])

    assert brightest(30) < brightest(70) < brightest(100)


def test_the_board_needs_eight_different_labels():
    with pytest.raises(ValueError, match="8 different labels"):
        ChoiceProtocol(labels="Yes, No")
