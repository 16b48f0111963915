"""ERD is reported only where there is some."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from app.review.analysis import analyse
from app.review.reports.rhythm_report import rhythm_section, significant_parts
from app.review.rhythms.power_change import paired_change
from app.station.review.importing import import_recordings
from devices.recording import SampleSpan
from tests.support.devices.recordings import saved, white_noise
from tests.support.simulation import short_run


def marked_cells(rhythms):
    return sum(
        np.count_nonzero(part) for part in significant_parts({n: rhythms.erds_map(n) for n in rhythms.classes}).values()
    )


@pytest.mark.parametrize("annotated", [False, True])
def test_one_burst_before_one_cue_draws_no_erd(rolandic, tmp_path, annotated):
    noise = white_noise(seed=1)
    at = next(at for at, label in noise.events if label == "770")
    noise.signal[0, at - 100 : at - 36] += 80 * np.sin(2 * np.pi * 10 * np.arange(64) / 128)
    file = saved(
        replace(noise, bad_spans=(SampleSpan(at - 100, at - 36),) if annotated else ()), tmp_path / "a_raw.fif"
    )
    session = rolandic("import", file, "--subject", "P1", "--no-train", "--json").json["session"]
    found = rolandic("report", session, "--out", tmp_path / "r.html", "--json").json
    low, high = found["erd_intervals"]["right"]["C3"]
    assert (abs(found["erd"]["right"]["C3"]) < 25, low < 0 < high) == (True, True)
    assert "for want of a baseline: 1." in (tmp_path / "r.html").read_text("utf-8")


def test_a_flat_channel_and_one_that_dies_in_the_trials_have_no_erd(home):
    noise = white_noise()
    noise.signal[0] = 0
    for at, _ in noise.events:
        noise.signal[2, at + 64 : at + 220] = np.nan
    rhythms = analyse(import_recordings(home, "P1", [("a.fif", noise)], {"769": "left", "770": "right"})).rhythms
    assert np.isfinite(rhythms.mu_change("left").percent).tolist() == [False, True, False]
    assert rhythms.contralateral_mu_change() is None


def test_maps_mark_nothing_in_noise_and_much_in_an_expert(home):
    cues = {"769": "left", "770": "right"}
    noises = (analyse(import_recordings(home, "P1", [("a.fif", white_noise(seed=n))], cues)) for n in range(12))
    assert sum(marked_cells(found.rhythms) > 0 for found in noises) <= 1
    assert marked_cells(analyse(short_run("imagery", calibration_trials=60).parent).rhythms) > 30


def test_a_changes_interval_is_that_of_a_bootstrap():
    rng = np.random.default_rng(0)
    reference = rng.gamma(5, size=400)
    active = 0.3 * reference + rng.gamma(2, size=400)
    theirs = stats.bootstrap((active, reference), lambda a, r: 100 * (a.mean() / r.mean() - 1), paired=True, rng=rng)
    change = paired_change(active, reference)
    assert (change.low, change.high) == pytest.approx(theirs.confidence_interval, abs=0.3)


def test_a_rhythm_at_the_reference_does_not_hide_the_erd_of_a_full_cap(home):
    rows = [f"{row}{place}" for row in ("F", "FC", "C", "P") for place in ("3", "1", "z", "2", "4")]
    noise, c3 = white_noise(tuple(rows)), rows.index("C3")
    for at, _ in noise.events:
        noise.signal[c3, at : at + 640] *= 0.5
        noise.signal[:, at : at + 640] += 10 * np.sin(2 * np.pi * 10 * np.arange(640) / 128)
    rhythms = analyse(import_recordings(home, "P1", [("a.fif", noise)], {"769": "left", "770": "right"})).rhythms
    assert rhythms.mu_change("right").percent[c3] > 0
    assert rhythms.average_referenced().mu_change("right").percent[c3] == pytest.approx(-70, abs=8)
    assert rhythm_section(rhythms, rests_before_cue=True).table[-1][0] == "right, average reference"
