"""A stored session is put right in Review, and its recordings stay as they are."""

from app.review.reports.session_report import session_document
from app.sessions.clinical_scores import read_scores
from tests.app.ui.review.test_review_page import drop, opened
from tests.support.devices import files
from tests.support.devices.files import Truth
from tests.support.simulation import short_run


def correct(user, view, words):
    view.corrections.offered[words]()
    return view.corrections.dialog


def reread(user, view):
    user.wait(lambda: view.analysis and not view.job.busy)
    return view.analysis


def test_a_session_is_moved_has_its_channels_corrected_and_comes_back_from_the_bin(user, home):
    dialog = drop(user, [short_run("imagery")])
    dialog.subject.setText("S01")
    user.click(dialog.go_button)
    view = opened(user)
    before, content = (
        view.analysis.rhythms.mu_change("left").percent,
        (view.analysis.folder / "run-01.xdf").read_bytes(),
    )
    dialog = correct(user, view, "Move to another subject…")
    dialog.subject.setEditText("S02")
    user.click(dialog.save_button)
    names = reread(user, view).rhythms.channels
    dialog = correct(user, view, "Correct the channels…")
    for name, other in (("C3", "C4"), ("C4", "C3")):
        dialog.table.cell(names.index(name), 1).setText(other)
    user.click(dialog.save_button)
    rhythms = reread(user, view).rhythms
    assert rhythms.mu_change("left").percent[rhythms.channels.index("C3")] == before[names.index("C4")]
    view.corrections.offered["Put in the bin"]()
    page = user.window.page("Review")
    assert home.sessions() == []
    page.bin.setChecked(True)
    user.wait(lambda: page.sessions.chosen and not page.job.busy)
    user.click(page.restore_button)
    user.wait(lambda: page.sessions.chosen and not page.job.busy)
    user.click(page.open_button)
    text = session_document(found := reread(user, view)).text()
    assert all(words in text for words in ("from subject S01 to S02", "C3 is C4", "Put in the bin", "Restored"))
    assert (found.folder.parent.name, (found.folder / "run-01.xdf").read_bytes()) == ("S02", content)

    view.open_progress("S02")
    user.wait(lambda: not view.job.busy)
    user.click(view.scores_button)
    view.dialog.name.setEditText("=ARAT")
    for value, problem in (("many", True), ("12,5", False)):
        view.dialog.value.setText(value)
        user.click(view.dialog.add_button)
        assert bool(view.dialog.notice.text()) == problem
    assert [(score.name, score.value) for score in read_scores(home.folder_of("S02"))] == [("=ARAT", 12.5)]


def test_an_imports_events_are_mapped_again(user, home, tmp_path):
    dialog = drop(user, [files.unnamed_trigger(Truth(), tmp_path)])
    dialog.subject.setText("P1")
    for event, name in (("1", "right"), ("2", "left")):
        user.choose(dialog.classes[event], name)
    dialog.seconds.setValue(1)
    user.click(dialog.go_button)
    view = opened(user)
    dialog = correct(user, view, "Map the events again…")
    user.wait(dialog.go_button.isEnabled)
    assert dialog.events == {"1": "right", "2": "left"}
    for event, name in (("1", "rest"), ("2", "left")):
        user.choose(dialog.classes[event], name)
    user.click(dialog.go_button)
    user.wait(lambda: home.binned() and not dialog.isVisible())
    found = reread(user, view)
    assert [trial.record.cue for _, trial in found.trials] == ["rest", "left"] * 2 + ["rest"]
    assert (len(home.sessions()), "1 is rest" in found.record.corrections[-1].what) == (1, True)
