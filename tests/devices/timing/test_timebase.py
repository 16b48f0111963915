"""`Timebase` corrects faulty timestamps, which are delivered on a virtual clock."""

import numpy as np
import pytest

from devices.source import Marker, lost_samples
from devices.timebase import Timebase, nearest_sample


def deliver(stamps, arrivals, sfreq, clump=10):
    """Push stamps through a `Timebase`, and return the corrected stamps and the losses as (sample, count)."""
    timebase, out, markers = Timebase(sfreq, 1), [], []
    for start in range(0, len(stamps), clump):
        part = stamps[start : start + clump]
        chunk = timebase.push(np.zeros((1, len(part))), part, arrivals[start + len(part) - 1])
        out.append(chunk.stamps)
        markers += chunk.markers
    even = np.concatenate(out)
    return even, [(nearest_sample(even, time), lost_samples(label)) for time, label in markers]


def true_times(sfreq, seconds):
    return 1000 + np.arange(int(seconds * sfreq)) / sfreq


def on_arrival(times, clump=10, jitter_s=0.004):
    """Every sample of a clump gets the time at which the clump came."""
    ends = times[clump - 1 :: clump]
    return np.repeat(ends + np.random.default_rng(0).uniform(0, jitter_s, len(ends)), clump)


@pytest.mark.parametrize(("declared_hz", "real_hz"), [(500, 499.83), (256, 250)])
def test_markers_stay_within_a_sample_for_30_minutes_at_a_wrong_rate(declared_hz, real_hz):
    times = true_times(real_hz, 1800)
    stamps, losses = deliver(times, times, declared_hz, clump=50)
    checked = np.arange(int(3 * real_hz), len(stamps), 997)
    assert max(abs(nearest_sample(stamps, times[n]) - n) for n in checked) <= 1
    assert (len(stamps), losses) == (len(times), [])


def test_clumped_unix_stamps_become_even_and_lose_nothing():
    times = true_times(250, 60)
    arrivals = on_arrival(times)
    stamps, losses = deliver(arrivals + 1.7e9, arrivals, 250)
    assert losses == []
    assert (np.diff(stamps) > 0).all()
    np.testing.assert_allclose(stamps[1000:], times[1000:], atol=0.004)


@pytest.mark.parametrize("count", [1, 7, 256])
def test_a_loss_is_counted_and_marked_where_it_happened(count):
    times = np.delete(true_times(250, 20), slice(2503, 2503 + count))
    stamps, losses = deliver(times, times, 250)
    assert losses == [(2503, count)]
    np.testing.assert_allclose(stamps, times, atol=1e-3)


def test_a_delivery_that_is_late_and_catches_up_is_no_loss():
    times = true_times(250, 20)
    arrivals = on_arrival(times)
    arrivals[2500:2600] = arrivals[2600]
    stamps, losses = deliver(arrivals, arrivals, 250)
    assert (len(stamps), losses) == (len(times), [])


@pytest.mark.parametrize("step_s", [-3600, -0.5, -0.02, 3600])
def test_a_step_of_the_sources_clock_keeps_time_monotonic(step_s):
    times = true_times(250, 20)
    stamps, losses = deliver(times + step_s * (times > 1010), times, 250)
    assert (len(stamps), losses) == (len(times), [])
    assert (np.diff(stamps) > 0).all()


def test_markers_follow_the_signal_into_the_clocks_epoch():
    timebase = Timebase(100, 1)
    stamps = 1.7e9 + np.arange(10) / 100
    chunk = timebase.push(np.zeros((1, 10)), stamps, 50.0, markers=[Marker(stamps[4], "unix"), Marker(49.95, "own")])
    assert [nearest_sample(chunk.stamps, marker.time) for marker in chunk.markers] == [4, 4]
    np.testing.assert_array_equal(chunk.source_stamps, stamps)
