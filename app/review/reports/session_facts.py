"""Did this session work, and can it be trusted? In plain sentences."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

from app.review.analysis import Analysis
from app.review.reports.document import Fact
from app.review.scoring.resting import rest_lines
from app.review.scoring.sham import is_mixed, real_and_sham
from app.review.scoring.stored_run import GLANCE, MUSCLE_BURST, Trial
from app.review.summaries.feedback_summary import feedback_lines
from app.review.summaries.model_summary import BUILT_IN, SIMULATED_MODEL, body_lines
from app.review.verdict.evidence import fails_its_checks, model_evidence, retrained_with_checks
from app.review.verdict.eyes_and_muscle import FEEDBACK_NOT_CHECKED, cautions, rests_on
from app.review.verdict.grading import Checked
from app.review.verdict.wording import Mark
from app.sessions.run_result import pooled_score
from app.sessions.session import RunRecord, is_being_written, latest_alike
from classifiers.signal.runs import VOID, counted
from paradigms.paradigm import SET_APART


def did_it_work(found: Analysis) -> list[Fact]:
    """The verdict, then the scores behind it."""
    record, verdict = found.record, found.assessment.verdict
    basis = ""
    if verdict.basis == "calibration" and found.assessment.evidence.of_today and not record.feedback_score:
        basis = " This rests on calibration alone; there was no scored feedback."
    facts = [Fact(verdict.mark, verdict.answer, f"Verdict: {verdict.title}. {verdict.meaning}{basis}")]
    parts = real_and_sham(record.runs)
    for title, runs in zip(("Real feedback", "Sham feedback") if len(parts) > 1 else ("Feedback",), parts, strict=True):
        if lines := feedback_lines(runs):
            facts.append(Fact("plain", title, " ".join(lines)))
    facts += [*_calibration_facts(found), *_learning_facts(found)]
    facts += [Fact("plain", "Baseline", line) for line in rest_lines(record.runs)]
    for phase, title in SET_APART.items():
        if runs := [run for run in record.runs if run.phase == phase]:
            trials = sum(run.result.set_apart_trials for run in runs)
            said = f": {trials} trials, neither scored nor trained on." if trials else "."
            facts.append(Fact("plain", title, ", ".join(run.file for run in runs) + said))
    if record.calibration_score or record.feedback_score:
        facts.append(Fact("plain", "Chance limit", "Pure guessing scores above it in at most 1 session of 20."))
    return facts


def _calibration_facts(found: Analysis) -> list[Fact]:
    facts, calibrated = [], any(run.phase == "calibration" for run in found.record.runs)
    if own := found.record.own_model:
        facts.append(Fact("plain", "Calibration", f"{own.score}, each judged by a model that had not seen it."))
    elif found.borrowed_model and (score := found.borrowed_model.training.recentred) and calibrated:
        facts.append(Fact("plain", "Re-centring", f"An earlier session's model scored {score}."))
    if found.model and found.model.companion:
        facts.append(
            Fact("plain", "Confirming", f"By imagery, in calibration: {found.model.companion.training.score}.")
        )
    if later := [model for model in found.record.models if model.in_review]:
        scores = " ".join(f"{model.decoder}: {model.score}." for model in later)
        part = "does not enter the verdict"
        if own and retrained_with_checks(found.record, own.file):
            part = "only its checks for eyes and muscle enter the verdict"
        facts.append(Fact("plain", "Trained again", f"{scores} This was done in review, and {part}."))
    return facts


def _learning_facts(found: Analysis) -> list[Fact]:
    said = []
    if found.borrowed_model and not found.borrowed_model.training.is_calibrated:
        said.append(BUILT_IN)
    if any(run.model and run.protocol.get("keep_learning") for run in found.record.runs):
        said.append("It could learn during feedback, from each trial only after it had answered, so the score is fair.")
    return [Fact("plain", "Model", " ".join(said))] if said else []


def _eyes_and_muscle(found: Analysis) -> list[Fact]:
    facts = []
    if (model := found.model or found.borrowed_model) and model.training.is_calibrated:
        mark = _body_mark(model_evidence(model).checks, body_lines(model, cautions))
        facts.append(Fact(mark, "Eyes and muscle", f"In calibration: {' '.join(body_lines(model))}"))
    scored = latest_alike(found.record.runs)
    feedback = "In sham feedback" if scored and scored[-1].is_sham else "In feedback"
    for name, checked in zip((feedback, "In confirming"), found.feedback_checks, strict=False):
        facts.append(Fact(_body_mark([checked], cautions(*checked)), name, " ".join(rests_on(*checked))))
    if scored and not found.feedback_checks:
        facts.append(Fact("caution", feedback, f"{FEEDBACK_NOT_CHECKED} {found.assessment.feedback.problem}".strip()))
    bursts = (flag for flag in (GLANCE, MUSCLE_BURST) if found.flagged[flag])
    if said := [f"a {flag}: {_flagged(found, flag)}" for flag in bursts]:
        facts.append(Fact("plain", "Movements", f"Trials with {'; with '.join(said)}."))
    return facts


def _apart(found: Analysis, count: Callable[[RunRecord], int]) -> str:
    """A count over the session's runs, or one each for real and sham runs if it has both."""
    counts = [sum(map(count, runs)) for runs in real_and_sham(found.record.runs)]
    return str(counts[0]) if len(counts) == 1 else f"{counts[0]} in real runs and {counts[1]} in sham runs"


def _flagged(found: Analysis, flag: str, *, void_too: bool = False) -> str:
    files = Counter(file for file, trial in found.trials if flag in trial.flags and (trial.counts or void_too))
    return _apart(found, lambda run: files[run.file])


def _body_mark(checks: Sequence[Checked], doubts: Sequence[str]) -> Mark:
    if any(map(fails_its_checks, checks)):
        return "bad"
    return "caution" if doubts else "good"


def _origin(found: Analysis) -> list[Fact]:
    record, facts = found.record, []
    for source in dict.fromkeys(Path(run.protocol["sham"]) for run in record.runs if run.is_sham):
        facts.append(Fact("caution", "Sham feedback", f"The subject saw the output of {'/'.join(source.parts[-3:])}."))
    if record.overrides:
        facts.append(Fact("caution", "Departs from its study", " ".join(record.overrides)))
    if record.bad_channels:
        said = f"{', '.join(record.bad_channels)}: marked as bad by the experimenter, and left out from then on."
        facts.append(Fact("caution", "Bad channels", said))
    if (model := found.borrowed_model) and model.training.simulated and not record.simulated:
        facts.append(Fact("caution", "Model", SIMULATED_MODEL))
    if record.replayed:
        facts.append(Fact("caution", "Replay", "An earlier recording was played again. Progress leaves it out."))
    if not record.date_known:
        facts.append(Fact("caution", "Date", "It is that of the import, not of the recording. Progress leaves it out."))
    if record.corrections:
        said = " ".join(f"{correction.made:%Y-%m-%d}: {correction.what}" for correction in record.corrections)
        facts.append(Fact("plain", "Corrected", said))
    return facts


def can_it_be_trusted(found: Analysis) -> list[Fact]:
    record = found.record
    facts = [*_eyes_and_muscle(found), _trials(found), _signal(found), _losses(found), _timing(found)]
    facts += [_assistance(found), *_origin(found)]
    # A replay simply ends with its file, which may hold fewer trials than the protocol.
    whole: tuple[str, ...] = ("complete", "stopped") if record.replayed else ("complete",)
    if record.runs and record.runs[-1].status == "recording" and is_being_written(found.folder):
        whole += ("recording",)
        facts.append(Fact("plain", "Being recorded", f"{record.runs[-1].file} is under way, and is not scored yet."))
    if unfinished := [run.file for run in record.runs if run.status not in whole and run.phase != "practice"]:
        facts.append(
            Fact("caution", "Interrupted", f"{', '.join(unfinished)} did not run to the end. What came before counts.")
        )
    return facts + [Fact("caution", "Unreadable", problem) for problem in found.problems[:3]]


def _fate(trial: Trial) -> str:
    if trial.counts:
        return "used"
    return "void" if trial.record.void else "seen" if trial.record.seen else "excluded"


def _trial_counts(found: Analysis) -> dict[str, Counter[str]]:
    """What became of the trials in each part of the session."""
    parts, mixed = defaultdict[str, Counter[str]](Counter), is_mixed(found.record.runs)
    for run in found.record.runs:
        fates = Counter(_fate(trial) for file, trial in found.trials if file == run.file)
        if void := found.void_trials.get(run.file):
            fates["void"] = void  # also those that were given up before their cue
        if fates:
            kind = "sham " if run.is_sham else "real " if mixed and run.phase == "feedback" else ""
            parts[f"{kind}{run.phase}".capitalize()] += fates
    return parts


def _trials(found: Analysis) -> Fact:
    parts, record = _trial_counts(found), found.record
    left_out = sum(parts.values(), Counter[str]())
    said = [f"{name}: {own['used']} used, {own['void']} void." for name, own in parts.items()]
    if unread := found.unread_runs:
        said.append(f"Not counted in {', '.join(unread)}, which could not be read.")
    if left_out["excluded"]:
        said.append(f"{left_out['excluded']} excluded by a reviewer.")
    text = " ".join(said) or "There are none."
    if left_out["seen"]:
        text += f" {left_out['seen']} are not scored, because the model was trained on them."
    if left_out["excluded"]:
        if before := pooled_score((run.as_recorded or run.result).confusion for run in latest_alike(record.runs)):
            text += f" With those, feedback scored {before}."
        changes = (e.made for run in record.runs if run.phase == "calibration" for e in run.exclusions)
        if found.model and any(made > found.model.training.created for made in changes):
            text += " The calibration score dates from before the last exclusion."
    unusable = dict(found.model.training.unusable_trials) if found.model else {}
    unusable.pop(VOID, None)
    if unusable:
        text += f" The calibration score leaves out {counted(unusable)}."
    if found.model and found.model.results.n_artefacts:
        text += f" The model did not learn from {found.model.results.n_artefacts} with artefacts."
    worrying = (
        unusable
        or left_out["excluded"]
        or left_out["seen"]
        or left_out["void"] > 0.1 * len(found.trials)
        or unread
        or not found.trials
    )
    return Fact("caution" if worrying else "good", "Trials", text)


def _signal(found: Analysis) -> Fact:
    if not found.n_channels:
        return Fact("plain", "Signal quality", "There is no recording here to judge.")
    if (unread := found.unread_runs) and not found.channel_faults:
        return Fact("caution", "Signal quality", f"Not checked in {', '.join(unread)}. No lasting fault in the rest.")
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
    if not any(run.result.lost_samples for run in found.record.runs):
        if found.record.imported:
            return Fact("plain", "Lost samples", "The files mark none, but most formats cannot.")
        return Fact("good", "Lost samples", "None.")
    lost = _apart(found, lambda run: run.result.lost_samples)
    return Fact("caution", "Lost samples", f"{lost}. Trials that this touched: {_flagged(found, 'lost samples')}.")


def _timing(found: Analysis) -> Fact:
    runs = found.record.runs
    if runs and all(run.imported_from for run in runs):
        return Fact("plain", "Timing", "Imported from another program, whose timing is not known.")
    if found.record.replayed:
        return Fact("plain", "Timing", "The cues are those of the earlier recording.")
    delay_s = max((run.display_delay_s for run in runs), default=0)
    delay = (
        f"A measured screen delay of {1000 * delay_s:.0f} ms was allowed for."
        if delay_s
        else "The screen's own delay was not measured."
    )
    if not any(run.result.late_frames for run in runs):
        return Fact("good", "Timing", f"No picture came late. {delay}")
    late = _apart(found, lambda run: run.result.late_frames)
    touched = f"Trials that this touched: {_flagged(found, 'late frame', void_too=True)}."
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
