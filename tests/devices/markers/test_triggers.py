"""Trigger channels give the right events, and noise gives none."""

import numpy as np
import pytest

from devices.markers.triggers import TriggerReader, trigger_events

# Each is (code, samples) at 250 Hz, with the events that it stands for.
LINES = {
    "pulses": ([(0, 9), (10, 3), (1, 3), (0, 3), (10, 1), (0, 1), (10, 1), (0, 3)], {9: 10, 12: 1, 18: 10, 20: 10}),
    "active low": ([(255, 3), (1, 3), (255, 3), (2, 3)], {3: 1, 6: 255, 9: 2}),
    "lines pulled high": ([(255, 3), (254, 300), (255, 200), (254, 300), (255, 200)], {303: 255, 803: 255}),
    "active low, from a rest": ([(255, 500), (254, 9), (255, 500), (253, 9)], {500: 254, 1009: 253}),
    "a short code between held ones": ([(0, 5), (1, 900), (3, 100), (1, 900)], {5: 1, 905: 3, 1005: 1}),
    "plus and minus one": ([(0, 250), (1, 500), (0, 250), (-1, 500), (0, 9)], {250: 1, 1000: -1}),
    "never zero": ([(3, 250), (1, 999), (3, 250), (1, 999), (2, 9)], {250: 1, 1249: 3, 1499: 1, 2498: 2}),
    "a response over a held code": ([(0, 5), (1, 200), (17, 20), (1, 200), (0, 5)], {5: 1, 205: 17}),
    "lines a sample apart": ([(0, 5), (1, 1), (3, 9), (2, 1), (0, 5), (4, 1), (6, 1), (7, 9)], {5: 3, 21: 7}),
    "no change": ([(-1, 5), (7, 1), (-1, 9), (0, 1), (-1, 9), (7, 1), (-1, 200), (7, 1)], {5: 7, 25: 7, 226: 7}),
    "status bits": ([(-8192000, 5), (-8192000 + 9, 5), (-8192000, 5), (65536, 5)], {5: 9}),
}


@pytest.mark.parametrize("name", LINES)
def test_a_file_and_a_stream_in_any_chunks_give_the_same_events(name):
    runs, expected = LINES[name]
    values, events = np.repeat(*np.transpose(runs)), [(at, str(code)) for at, code in expected.items()]
    assert trigger_events(values, 250) == events
    for size in (1, 2, 7):
        reader = TriggerReader(250)
        pushed = [event for start in range(0, len(values), size) for event in reader.push(values[start : start + size])]
        assert [*pushed, *reader.flush()] == events


@pytest.mark.parametrize("sfreq", [128, 2048])
@pytest.mark.parametrize("size", [1, 30])
def test_noise_gives_no_event_and_is_called_noise(sfreq, size):
    assert trigger_events(400 + size * np.random.default_rng(0).standard_normal(10 * sfreq), sfreq) is None


def test_fast_flashes_are_not_noise():
    assert len(trigger_events(np.tile([0] * 4 + [5] * 4, 200), 128)) == 200
