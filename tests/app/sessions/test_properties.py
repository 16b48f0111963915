"""Seeded properties of the XDF writer, of recovery, and of chunking."""

from functools import cache

import numpy as np
import pyxdf
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from app.sessions.recording.xdf_writer import XdfStream, boundary, file_start
from classifiers.registry import method
from classifiers.stream import DecoderStream
from classifiers.validation import cross_validation
from devices.readers.formats.xdf_chunks import load_streams
from tests.support.simulation import imagery

PROPERTY = settings(
    max_examples=60, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)


def pieces(n_channels, sizes, texts):
    """Return an XDF file's chunks, its samples, and the number of samples up to the end of each chunk."""
    eeg, marks = (
        XdfStream(1, "a<&\x01", "EEG", "float32", [{"label": "µ"}] * n_channels, 1000),
        XdfStream(2, "b", "Markers", "string", [{}]),
    )
    samples = np.random.default_rng(0).standard_normal((n_channels, sum(sizes))).astype(np.float32)
    chunks, counts = (
        [file_start("now") + eeg.header() + marks.header() + eeg.clock_offset(0) + marks.clock_offset(0)],
        [0],
    )
    for size, text in zip(sizes, texts, strict=False):
        rows = np.arange(counts[-1], counts[-1] + size)
        chunks += [eeg.numbers(rows / 1000, samples[:, rows]), marks.strings([(rows[0] / 1000, text)]), boundary()]
        counts += [rows[-1] + 1] * 3
    return [*chunks, eeg.footer() + marks.footer()], samples, [*counts, counts[-1]]


SIZES = st.lists(st.integers(1, 300), min_size=1, max_size=5)


@PROPERTY
@given(n_channels=st.integers(1, 9), sizes=SIZES, texts=st.lists(st.text(max_size=300), min_size=5, max_size=5))
def test_pyxdf_reads_back_whatever_is_written(tmp_path, n_channels, sizes, texts):
    chunks, samples, _ = pieces(n_channels, sizes, texts)
    (tmp_path / "a.xdf").write_bytes(b"".join(chunks))
    eeg, marks = pyxdf.load_xdf(tmp_path / "a.xdf")[0]
    np.testing.assert_array_equal(eeg["time_series"].T, samples)
    assert [text for (text,) in marks["time_series"]] == texts[: len(sizes)]
    theirs, (ours, _) = (
        pyxdf.load_xdf(tmp_path / "a.xdf", dejitter_timestamps=False)[0][0],
        load_streams(tmp_path / "a.xdf")[0],
    )
    for key in ("time_stamps", "time_series"):
        np.testing.assert_array_equal(ours[key], theirs[key], strict=True)


@PROPERTY
@given(sizes=SIZES, share=st.floats(0, 1))
def test_a_file_cut_at_any_byte_gives_every_whole_chunk(tmp_path, sizes, share):
    chunks, samples, counts = pieces(3, sizes, "abcde")
    ends = np.cumsum([len(chunk) for chunk in chunks])
    cut = int(ends[0] + share * (ends[-1] - 1 - ends[0]))
    (tmp_path / "a.xdf").write_bytes(b"".join(chunks)[:cut])
    streams, warnings = load_streams(tmp_path / "a.xdf")
    np.testing.assert_array_equal(
        streams[0]["time_series"].reshape(-1, 3).T, samples[:, : counts[(ends <= cut).sum() - 1]]
    )
    assert warnings


@cache
def auto():
    return cross_validation.fit(method("auto"), method("auto").settings(), imagery()[2])


@settings(PROPERTY, max_examples=20)
@given(cuts=st.lists(st.integers(0, 1500), max_size=30), rate=st.sampled_from([128, 200]))
def test_any_way_of_chunking_gives_the_same_output(cuts, rate):
    signal, cues, trials = imagery(seed=1, n_trials=20)

    def decoded(parts):
        stream = DecoderStream(auto(), trials.layout.channels, rate)
        for cue in cues[:2]:
            stream.cue(cue)
        return sorted([u.trial, u.sample, *u.probabilities] for part in parts for u in stream.push(part))

    np.testing.assert_allclose(
        decoded(np.split(signal[:, :1500], sorted(cuts), axis=1)), decoded([signal[:, :1500]]), atol=1e-8
    )
