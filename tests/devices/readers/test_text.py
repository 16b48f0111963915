"""Text files give the same result however they were saved."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from devices.errors import DeviceError
from devices.readers import read_recording
from devices.readers.hints import AmbiguousError, Hints
from tests.support.devices.outlets import noise

SIGNAL = noise(4, 60).round(3)
NAMES = ["C3", "Cz", "C4", "Pz"]
ROWS = [(n, [str(value) for value in SIGNAL[:, n]], "769" if n == 20 else "0") for n in range(60)]
# The lines above the table, its header, and its rows.
DIALECTS = {
    "plain": ([], ["time", *NAMES, "marker"], [[f"{n / 250:.3f}", *values, mark] for n, values, mark in ROWS]),
    "openbci": (
        ["%OpenBCI Raw EXG Data", "%Number of channels = 4", "%Sample Rate = 250 Hz"],
        ["Sample Index", *(f"EXG Channel {n}" for n in range(4)), "Accel Channel 0", "Marker Channel", "Timestamp"],
        [[str(n), *values, "0.04", mark, "12:00:53.329"] for n, values, mark in ROWS],
    ),
    "openvibe": (
        [],
        ["Time:250Hz", "Epoch", *NAMES, "Event Id", "Event Date", "Event Duration"],
        [[f"{n / 250:.3f}", "0", *values, *(["769", "0.080", "0"] if n == 20 else [""] * 3)] for n, values, _ in ROWS],
    ),
    "brainflow": (
        [],
        [],
        [[str(n), *values * 2, *["0.0"] * 13, f"{1.7e9 + n / 250:.4f}", mark] for n, values, mark in ROWS],
    ),
}
PROPERTY = settings(
    max_examples=150, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)


def write(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return path


@PROPERTY
@given(
    dialect=st.sampled_from(sorted(DIALECTS)),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    style=st.sampled_from([(",", "."), (", ", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ",")]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from([[], ["Übung 3, 2024", ""], ["Recording;;;;"]]),
    blank=st.integers(0, 70),
    quoted=st.booleans(),
)
def test_every_way_of_saving_gives_the_same_recording(
    tmp_path, dialect, encoding, style, newline, title, blank, quoted
):
    (above, header, rows), (delimiter, point) = DIALECTS[dialect], style
    cells = [header] * bool(header) + [[cell.replace(".", point) for cell in row] for row in rows]
    lines = [*title, *above, *(delimiter.join(f'"{cell}"' if quoted else cell for cell in row) for row in cells)]
    lines.insert(blank, "")
    recording = read_recording(write(tmp_path / "a.csv", newline.join(lines) + newline, encoding))
    np.testing.assert_allclose(recording.signal[:4], SIGNAL, atol=1e-5)
    assert (recording.sfreq, recording.events) == (250, ((20, "769"),))


@PROPERTY
@given(text=st.text('0123456789.,;\t\n\n-eE "%#tTimeHz:x', max_size=200))
def test_any_text_is_read_or_refused_with_a_message(tmp_path, text):
    try:
        recording = read_recording(write(tmp_path / "a.csv", text), Hints(250, "uV"))
    except DeviceError as error:
        assert "a.csv" in str(error)  # noqa: PT017
    else:
        assert recording.signal.shape == (len(recording.labels), recording.n_samples)


def plain(scale=1.0, names=NAMES):
    return "\n".join([",".join(names), *(",".join(map(str, scale * row)) for row in SIGNAL.T)])


@pytest.mark.parametrize("odd", ["#DIV/0!", "inf", "a row of dashes"])
def test_an_odd_first_row_does_not_cost_the_header(tmp_path, odd):
    _, header, rows = DIALECTS["plain"]
    rows = [["-"] * len(header), *rows] if "dashes" in odd else [[odd, *rows[0][1:]], *rows[1:]]
    (tmp_path / "a.csv").write_text("\n".join(map(",".join, [header, *rows])))
    recording = read_recording(tmp_path / "a.csv")
    assert (recording.sfreq, recording.channels, recording.n_samples) == (250, tuple(NAMES), 60)


def test_a_missing_rate_is_asked_for(tmp_path, rolandic):
    path = write(tmp_path / "a.csv", plain())
    assert "--sfreq" in rolandic("inspect", path).err
    assert rolandic("inspect", path, "--sfreq", 200, "--json").json["sfreq"] == 200


def test_a_doubtful_unit_is_asked_for_unless_the_header_has_it(tmp_path):
    with pytest.raises(AmbiguousError, match="--unit"):
        read_recording(write(tmp_path / "a.csv", plain(1e-3)), Hints(250))
    told = read_recording(tmp_path / "a.csv", Hints(250, "mV"))
    named = read_recording(write(tmp_path / "b.csv", plain(1e-3, [f"{name} (mV)" for name in NAMES])), Hints(250))
    np.testing.assert_allclose([told.signal, named.signal], [SIGNAL] * 2, atol=1e-4)
    assert named.channels == tuple(NAMES)


@pytest.mark.parametrize(
    ("line", "message"), [("1,2,oops,4", "line 11: 'oops' in column “C4”"), ("1,2", "line 11: it has 2")]
)
def test_a_bad_line_is_named(tmp_path, line, message):
    lines = plain().split("\n")
    lines[10] = line
    with pytest.raises(DeviceError, match=message):
        read_recording(write(tmp_path / "a.csv", "\n".join(lines)), Hints(250))


def test_a_last_line_that_was_cut_off_is_left_out_with_a_warning(tmp_path):
    recording = read_recording(write(tmp_path / "a.csv", plain() + "\n1.5,2"), Hints(250))
    assert (recording.n_samples, "not a whole row" in recording.warnings[0]) == (60, True)


@pytest.mark.parametrize("title", ["event_id", "STI 014", "Status", "TRG"])
def test_a_sparse_marker_column_and_a_late_channel_are_read(tmp_path, title):
    marks = {300: "0.0", 400: "1.0"}
    rows = (f"{n / 250},{n % 17},{n % 13 if n > 250 else ''},{marks.get(n, '')}" for n in range(600))
    (tmp_path / "a.csv").write_text("\n".join([f"time_sec,C3,C4,{title}", *rows]))
    recording = read_recording(tmp_path / "a.csv")
    assert (recording.sfreq, recording.channels, recording.events) == (250, ("C3", "C4"), ((300, "0"), (400, "1")))
