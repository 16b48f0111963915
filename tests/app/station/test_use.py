"""One hand against rest, sham feedback, the switch and the speller, as whole sessions."""

import pytest

from app.errors import AppError
from app.review.analysis import analyse
from app.review.reports.session_report import session_document
from app.review.scoring.stored_run import StoredRun
from app.review.summaries.feedback_summary import feedback_data, feedback_lines
from app.review.verdict.evidence import judge_model
from app.review.verdict.wording import Grade
from app.sessions.protocols import presets
from app.settings import parse_device
from app.station.review.reviews import review_session
from classifiers.kind import StreamOptions
from devices.readers import read_recording
from tests.support.courses import HAND
from tests.support.simulation import SHORT, SMALL, calibration_files, record, short_run, train

SWITCH = presets()["switch"].changed(threshold_rest_s=40.0, feedback_trials=6, use_s=30.0, instruction_s=0.0)


@pytest.fixture
def trained(station):
    """Return the workstation with a trained model of the left hand against rest."""
    station.connect(parse_device(SMALL))
    train(station, [short_run("imagery", tasks=HAND.tasks, calibration_trials=30)], HAND, "csp")
    return station


def test_a_files_events_can_be_a_hand_and_rest(rolandic):
    path = short_run("imagery", tasks=HAND.tasks, calibration_trials=30)
    options = ("--events", "rest=rest,769=left", "--subject", "S01", "--json")
    assert rolandic("import", path, *options).json["calibration"]["n_trials"] == 30
    played = ("--protocol", "graz-hand", "--device", f"file:{path}", "--headless", "--fast", "--decoder", "csp")
    assert rolandic("run", "graz", *played, *options).json["feedback"]["n_trials"] == 10


def test_sham_shows_another_runs_output_and_records_the_true_one(trained):
    protocol = HAND.changed(feedback_trials=20)
    donor = record(trained, "feedback", protocol)
    trained.connect(parse_device("sim:skill=0,channels=8,sfreq_hz=128"))
    series = record(trained, "feedback", protocol.changed(sham=donor.files[0]))
    assert series.tally.hits == donor.tally.hits >= 17
    assert series.score.accuracy < 0.75
    assert "Sham feedback in run-01.xdf" in session_document(analyse(series.session.folder)).text()
    assert (
        "sham" in dict(StoredRun(series.session.folder, series.records[0], series.session.record).log.markers).values()
    )
    with pytest.raises(AppError, match="needs a feedback run"):
        record(trained, "feedback", protocol.changed(sham=short_run("imagery")))
    real = record(trained, "feedback", protocol.changed(feedback_trials=4))
    assert (len(real.session.record.runs), real.session.record.feedback_score.n_trials) == (2, 4)


def test_a_switch_that_the_jaw_works_is_not_usable(station):
    station.connect(parse_device("sim:skill=0,gaze=1,muscle=1,channels=32,sfreq_hz=128"))
    record(station, "calibration", HAND)
    assert judge_model(train(station, calibration_files(station), HAND, "csp")).grade is Grade.NOT_THE_BRAIN
    series = record(station, "feedback", SWITCH.changed(feedback_trials=3))
    assert "no usable switch today: the model's score may rest on eyes" in " ".join(feedback_lines(series.records))


def test_the_sliding_output_does_not_depend_on_the_chunks(trained):
    recording = read_recording(short_run("imagery"))
    signal, outputs = recording.signal[:, :2000].astype(float), []
    for size in (7, 2000):
        stream = trained.state.model.open_stream(recording.channels, 128, StreamOptions(sliding_s=2.0))
        updates = [u for start in range(0, 2000, size) for u in stream.push(signal[:, start : start + size])]
        outputs.append([(update.sample, round(update.probabilities[0], 6)) for update in updates])
    assert outputs[0] == outputs[1]
    assert [sample for sample, _ in outputs[0][:2]] == [511, 543]


@pytest.mark.parametrize("skill", [1, 0])
def test_the_switch_is_tested_and_used_only_if_it_passes(trained, skill):
    trained.connect(parse_device(f"sim:skill={skill},channels=8,sfreq_hz=128"))
    series = record(trained, "feedback", SWITCH)
    found = feedback_data(series.records)["switch"]
    assert (found["usable"], found["activations"] > 0, series.records[0].status) == (skill, skill, "complete")
    assert ("no usable switch" in " ".join(feedback_lines(series.records))) != skill
    assert series.score.n_trials == 12
    assert "Switch test" in session_document(review_session(series.session.folder)).text()


def test_the_speller_copies_a_text_and_gives_its_rate(station):
    station.connect(parse_device(SMALL))
    train(station, [short_run("flash")], SHORT["flash"], "erp")
    series = record(station, "feedback", presets()["speller"].changed(copy_text="hi 2", instruction_s=0.0))
    found, own = feedback_data(series.records)["speller"], series.records[0].result.details["speller"]
    assert (found["messages"], series.records[0].status) == (["HI 2"], "complete")
    run = StoredRun(series.session.folder, series.records[0], series.session.record)
    assert found["right_characters_per_minute"] == pytest.approx(240 / (run.recording.n_samples / 128 - 4), rel=0.03)
    assert station.home.details(series.session.record) == [{"speller": own}]
