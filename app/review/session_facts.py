"""Did this session work, and can it be trusted? In plain sentences."""

from app.review.analysis import Analysis
from app.review.document import Fact
from app.review.feedback_summary import feedback_lines
from app.review.verdict import Verdict, judge, judge_model
from app.sessions.run_result import pooled_score
from classifiers.cutting import VOID, counted


def session_verdict(found: Analysis) -> Verdict | None:
    """It rests on the feedback, or else on the calibration. None if there is neither."""
    record = found.record
    if score := record.feedback_score:
        return judge(score)
    if found.model:
        return judge_model(found.model)
    return judge(record.calibration_score) if record.calibration_score else None


def did_it_work(found: Analysis) -> list[Fact]:
    """The verdict, then the scores behind it."""
    record = found.record
    lines, calibration = feedback_lines(record.runs), record.calibration_score
    if verdict := session_verdict(found):
        basis = "" if record.feedback_score else " This rests on calibration alone; there was no scored feedback."
        facts = [Fact(verdict.mark, verdict.answer, verdict.meaning + basis)]
    else:
        facts = [Fact("caution", "Not scored", "No model has been trained on this session or run during it.")]
    if lines:
        facts.append(Fact("plain", "Feedback", " ".join(lines)))
    if calibration:
        facts.append(Fact("plain", "Calibration", f"{calibration}, each judged by a model that had not seen it."))
    if found.model and found.model.companion:
        facts.append(
            Fact("plain", "Confirming", f"By imagery, in calibration: {found.model.companion.training.score}.")
        )
    if calibration or record.feedback_score:
        facts.append(Fact("plain", "Chance limit", "Pure guessing scores above it in at most 1 session of 20."))
    return facts


def can_it_be_trusted(found: Analysis) -> list[Fact]:
    record = found.record
    facts = [_trials(found), _signal(found), _losses(found), _timing(found), _assistance(found)]
    if unfinished := [run.file for run in record.runs if run.status != "complete"]:
        facts.append(
            Fact("caution", "Interrupted", f"{', '.join(unfinished)} did not run to the end. What came before counts.")
        )
    return facts + [Fact("bad", "Unreadable", problem) for problem in found.problems[:3]]


def _trials(found: Analysis) -> Fact:
    left_out, record = found.left_out, found.record
    used = len(found.trials) - left_out.total()
    text = f"{used} used, {left_out['void']} void, {left_out['excluded']} excluded by a reviewer."
    if left_out["excluded"]:
        if before := pooled_score((run.as_recorded or run.result).confusion for run in record.runs):
            text += f" With those, feedback scored {before}."
        changes = (exclusion.made for run in record.runs for exclusion in run.exclusions)
        if found.model and max(changes) > found.model.training.created:
            text += " The calibration score dates from before the last exclusion."
    unusable = dict(found.model.training.unusable_trials) if found.model else {}
    unusable.pop(VOID, None)
    if unusable:
        text += f" The calibration score leaves out {counted(unusable)}."
    if found.model and found.model.findings.n_artefacts:
        text += f" The model did not learn from {found.model.findings.n_artefacts} with artefacts."
    worrying = unusable or left_out["excluded"] or left_out["void"] > 0.1 * len(found.trials) or not found.trials
    return Fact("caution" if worrying else "good", "Trials", text)


def _signal(found: Analysis) -> Fact:
    if not (faults := found.channel_faults):
        return Fact("good", "Signal quality", f"No lasting fault on any of the {found.n_channels} channels.")
    named = ", ".join(f"{name} ({fault})" for name, fault in list(faults.items())[:8])
    if len(faults) > 8:
        named += ", …"
    return Fact(
        "caution",
        "Signal quality",
        f"{len(faults)} of {found.n_channels} channels were poor most of the time: {named}.",
    )


def _losses(found: Analysis) -> Fact:
    if not (lost := sum(run.result.lost_samples for run in found.record.runs)):
        return Fact("good", "Lost samples", "None.")
    return Fact("caution", "Lost samples", f"{lost}. Trials that this touched: {found.flagged['lost samples']}.")


def _timing(found: Analysis) -> Fact:
    runs = found.record.runs
    if runs and all(run.imported_from for run in runs):
        return Fact("plain", "Timing", "Imported from another program, whose timing is not known.")
    late, delay_s = sum(run.result.late_frames for run in runs), max((run.display_delay_s for run in runs), default=0)
    delay = (
        f"A measured screen delay of {1000 * delay_s:.0f} ms was allowed for."
        if delay_s
        else "The screen's own delay was not measured."
    )
    if not late:
        return Fact("good", "Timing", f"No picture came late. {delay}")
    touched = f"Trials that this touched: {found.flagged['late frame']}."
    return Fact(
        "caution", "Timing", f"Pictures that came late: {late}, by up to {found.worst_late_ms} ms. {touched} {delay}"
    )


def _assistance(found: Analysis) -> Fact:
    if not any(run.result.assistance for run in found.record.runs):
        return Fact("good", "Assistance", "None was given.")
    text = (
        "The computer withheld uncertain answers, which raises the accuracy that the subject sees. "
        "The verdict uses the score without it."
    )
    return Fact("caution", "Assistance", text)
