"""The statements on the first page of a session's report: whether the session worked, and can be trusted."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

from app.review.analysis import Analysis
from app.review.reports.document import Fact
from app.review.scoring.resting import rest_lines
from app.review.scoring.sham import is_mixed, real_and_sham
from app.review.scoring.stored_run import GLANCE, MUSCLE_BURST, Trial
from app.review.summaries.feedback_summary import feedback_lines
from app.review.summaries.model_summary import BUILT_IN, SIMULATED_MODEL, eye_and_muscle_lines
from app.review.verdict.evidence import fails_its_checks, model_evidence, retrained_with_checks
from app.review.verdict.eyes_and_muscle import FEEDBACK_NOT_CHECKED, cautions, check_sentences
from app.review.verdict.grading import Checked
from app.review.verdict.wording import Mark
from app.sessions.run_result import pooled_score
from app.sessions.session import RunRecord, SessionRecord, is_being_written, runs_of_latest_condition
from classifiers.signal.runs import VOID, counted
from paradigms.paradigm import SET_APART


def did_it_work(analysis: Analysis) -> list[Fact]:
    """Return the statements under "Did this session work?": the verdict, then the scores behind the verdict."""
    record = analysis.record
    verdict = analysis.assessment.verdict
    basis = ""
    if verdict.basis == "calibration" and analysis.assessment.evidence.of_today and not record.feedback_score:
        basis = " This rests on calibration alone; there was no scored feedback."
    facts = [Fact(verdict.mark, verdict.answer, f"Verdict: {verdict.title}. {verdict.meaning}{basis}")]
    parts = real_and_sham(record.runs)
    titles = ["Real feedback", "Sham feedback"] if len(parts) > 1 else ["Feedback"]
    for title, runs in zip(titles, parts, strict=True):
        if lines := feedback_lines(runs):
            facts.append(Fact("plain", title, " ".join(lines)))
    facts += [*_calibration_facts(analysis), *_learning_facts(analysis)]
    facts += [Fact("plain", "Baseline", line) for line in rest_lines(record.runs)]
    for phase, title in SET_APART.items():
        if runs := [run for run in record.runs if run.phase == phase]:
            trials = sum(run.result.set_apart_trials for run in runs)
            said = f": {trials} trials, neither scored nor trained on." if trials else "."
            facts.append(Fact("plain", title, ", ".join(run.file for run in runs) + said))
    if record.calibration_score or record.feedback_score:
        facts.append(Fact("plain", "Chance limit", "Pure guessing scores above it in at most 1 session of 20."))
    return facts


def _calibration_facts(analysis: Analysis) -> list[Fact]:
    """Return the statements on the scores of calibration, re-centring, a second decoder, and retraining in review."""
    facts = []
    calibrated = any(run.phase == "calibration" for run in analysis.record.runs)
    if own := analysis.record.own_model:
        facts.append(Fact("plain", "Calibration", f"{own.score}, each judged by a model that had not seen it."))
    elif analysis.borrowed_model and (score := analysis.borrowed_model.training.recentred) and calibrated:
        facts.append(Fact("plain", "Re-centring", f"An earlier session's model scored {score}."))
    if analysis.model and analysis.model.companion:
        facts.append(
            Fact("plain", "Confirming", f"By imagery, in calibration: {analysis.model.companion.training.score}.")
        )
    if later := [model for model in analysis.record.models if model.in_review]:
        scores = " ".join(f"{model.decoder}: {model.score}." for model in later)
        part = "does not enter the verdict"
        if own and retrained_with_checks(analysis.record, own.file):
            part = "only its checks for eyes and muscle enter the verdict"
        facts.append(Fact("plain", "Trained again", f"{scores} This was done in review, and {part}."))
    return facts


def _learning_facts(analysis: Analysis) -> list[Fact]:
    """Return a statement if the model began as the built-in model, or could learn during feedback."""
    said = []
    if analysis.borrowed_model and not analysis.borrowed_model.training.is_calibrated:
        said.append(BUILT_IN)
    if any(run.kept_learning for run in analysis.record.runs):
        said.append("It could learn during feedback, from each trial only after it had answered, so the score is fair.")
    return [Fact("plain", "Model", " ".join(said))] if said else []


def _eye_and_muscle_facts(analysis: Analysis) -> list[Fact]:
    """Return the statements on the eye and muscle checks of calibration and feedback, and on flagged trials."""
    facts = []
    if (model := analysis.model or analysis.borrowed_model) and model.training.is_calibrated:
        mark = _checks_mark(model_evidence(model).checks, eye_and_muscle_lines(model, cautions))
        facts.append(Fact(mark, "Eyes and muscle", f"In calibration: {' '.join(eye_and_muscle_lines(model))}"))
    scored = runs_of_latest_condition(analysis.record.runs)
    feedback = "In sham feedback" if scored and scored[-1].is_sham else "In feedback"
    for name, checked in zip((feedback, "In confirming"), analysis.feedback_checks, strict=False):
        facts.append(Fact(_checks_mark([checked], cautions(*checked)), name, " ".join(check_sentences(*checked))))
    if scored and not analysis.feedback_checks:
        facts.append(
            Fact("caution", feedback, f"{FEEDBACK_NOT_CHECKED} {analysis.assessment.feedback.problem}".strip())
        )
    bursts = (flag for flag in (GLANCE, MUSCLE_BURST) if analysis.flagged[flag])
    if said := [f"a {flag}: {_flagged_count_text(analysis, flag)}" for flag in bursts]:
        facts.append(Fact("plain", "Movements", f"Trials with {'; with '.join(said)}."))
    return facts


def _count_text(analysis: Analysis, count: Callable[[RunRecord], int]) -> str:
    """Return the sum of `count` over the runs as text, separately for real and sham runs if there are both."""
    counts = [sum(map(count, runs)) for runs in real_and_sham(analysis.record.runs)]
    return str(counts[0]) if len(counts) == 1 else f"{counts[0]} in real runs and {counts[1]} in sham runs"


def _flagged_count_text(analysis: Analysis, flag: str, *, void_too: bool = False) -> str:
    """Return the number of counted trials with a flag, as text. With `void_too`, all trials are included."""
    files = Counter(file for file, trial in analysis.trials if flag in trial.flags and (trial.counts or void_too))
    return _count_text(analysis, lambda run: files[run.file])


def _checks_mark(checks: Sequence[Checked], doubts: Sequence[str]) -> Mark:
    """Return "bad" if a score fails its eye and muscle checks, "caution" if there are doubts, or else "good"."""
    if any(map(fails_its_checks, checks)):
        return "bad"
    return "caution" if doubts else "good"


def _provenance_facts(analysis: Analysis) -> list[Fact]:
    """Return the statements on what is unusual about a session, such as sham feedback, a replay or corrections."""
    record = analysis.record
    facts = []
    for source in dict.fromkeys(run.sham_source for run in record.runs if run.sham_source):
        facts.append(Fact("caution", "Sham feedback", f"The subject saw the output of {'/'.join(source.parts[-3:])}."))
    if record.overrides:
        facts.append(Fact("caution", "Departs from its study", " ".join(record.overrides)))
    if record.bad_channels:
        said = f"{', '.join(record.bad_channels)}: marked as bad by the experimenter, and left out from then on."
        facts.append(Fact("caution", "Bad channels", said))
    if (model := analysis.borrowed_model) and model.training.simulated and not record.simulated:
        facts.append(Fact("caution", "Model", SIMULATED_MODEL))
    if record.replayed:
        facts.append(Fact("caution", "Replay", "An earlier recording was played again. Progress leaves it out."))
    if not record.date_known:
        facts.append(Fact("caution", "Date", "It is that of the import, not of the recording. Progress leaves it out."))
    if first_date := _unlisted_first_date(record):
        facts.append(Fact("plain", "Date", f"The date was corrected from {first_date}."))
    if record.corrections:
        said = " ".join(f"{correction.made:%Y-%m-%d}: {correction.what}" for correction in record.corrections)
        facts.append(Fact("plain", "Corrected", said))
    return facts


def _unlisted_first_date(record: SessionRecord) -> str | None:
    """Return the date that a session had before its date was corrected, if its list of corrections omits that date.

    Otherwise return None. `Session.set_date` stores both `redated_from` and a correction, but some sessions in file
    format 2 have only `redated_from`.
    """
    if record.redated_from is None:
        return None
    first_date = f"{record.redated_from:%Y-%m-%d %H:%M}"
    if any(correction.what.startswith(f"The date, from {first_date}") for correction in record.corrections):
        return None
    return first_date


def can_it_be_trusted(analysis: Analysis) -> list[Fact]:
    """Return the statements under "Can it be trusted?": on artefacts, trials, signal, timing and assistance.

    Further statements name anything unusual, such as sham feedback, corrections, interrupted runs or unreadable files.
    """
    record = analysis.record
    facts = [
        *_eye_and_muscle_facts(analysis),
        _trials_fact(analysis),
        _signal_fact(analysis),
        _lost_samples_fact(analysis),
        _timing_fact(analysis),
    ]
    facts += [_assistance_fact(analysis), *_provenance_facts(analysis)]
    # A replay simply ends with its file, which may hold fewer trials than the protocol.
    uninterrupted: tuple[str, ...] = ("complete", "stopped") if record.replayed else ("complete",)
    if record.runs and record.runs[-1].status == "recording" and is_being_written(analysis.folder):
        uninterrupted += ("recording",)
        facts.append(Fact("plain", "Being recorded", f"{record.runs[-1].file} is under way, and is not scored yet."))
    if unfinished := [run.file for run in record.runs if run.status not in uninterrupted and run.phase != "practice"]:
        facts.append(
            Fact("caution", "Interrupted", f"{', '.join(unfinished)} did not run to the end. What came before counts.")
        )
    return facts + [Fact("caution", "Unreadable", problem) for problem in analysis.problems[:3]]


def _fate(trial: Trial) -> str:
    """Return what became of a trial: "used", "void" (rejected or given up), "seen" in training, or "excluded"."""
    if trial.counts:
        return "used"
    if trial.record.void:
        return "void"
    return "seen" if trial.record.seen else "excluded"


def _trial_counts(analysis: Analysis) -> dict[str, Counter[str]]:
    """Count the used, void, seen and excluded trials in each phase of a session, with real and sham runs apart."""
    parts: dict[str, Counter[str]] = defaultdict(Counter)
    mixed = is_mixed(analysis.record.runs)
    for run in analysis.record.runs:
        fates = Counter(_fate(trial) for file, trial in analysis.trials if file == run.file)
        if void := analysis.void_trials.get(run.file):
            fates["void"] = void  # this count includes trials that were given up before their cue
        if fates:
            name: str = run.phase
            if run.is_sham:
                name = f"sham {run.phase}"
            elif mixed and run.phase == "feedback":
                name = "real feedback"
            parts[name.capitalize()] += fates
    return parts


def _trials_fact(analysis: Analysis) -> Fact:
    """Return the statement on how many trials were used, and on why the other trials were left out."""
    record = analysis.record
    parts = _trial_counts(analysis)
    totals = sum(parts.values(), Counter[str]())
    said = [f"{name}: {fates['used']} used, {fates['void']} void." for name, fates in parts.items()]
    if unread := analysis.unread_runs:
        said.append(f"Not counted in {', '.join(unread)}, which could not be read.")
    if totals["excluded"]:
        said.append(f"{totals['excluded']} excluded by a reviewer.")
    text = " ".join(said) if said else "There are none."
    if totals["seen"]:
        text += f" {totals['seen']} are not scored, because the model was trained on them."
    if totals["excluded"]:
        if before := pooled_score(
            (run.as_recorded or run.result).confusion for run in runs_of_latest_condition(record.runs)
        ):
            text += f" With those, feedback scored {before}."
        changes = (e.made for run in record.runs if run.phase == "calibration" for e in run.exclusions)
        if analysis.model and any(made > analysis.model.training.created for made in changes):
            text += " The calibration score dates from before the last exclusion."
    unusable = dict(analysis.model.training.unusable_trials) if analysis.model else {}
    unusable.pop(VOID, None)
    if unusable:
        text += f" The calibration score leaves out {counted(unusable)}."
    if analysis.model and analysis.model.results.n_artefacts:
        text += f" The model did not learn from {analysis.model.results.n_artefacts} with artefacts."
    worrying = (
        unusable
        or totals["excluded"]
        or totals["seen"]
        or totals["void"] > 0.1 * len(analysis.trials)
        or unread
        or not analysis.trials
    )
    return Fact("caution" if worrying else "good", "Trials", text)


def _signal_fact(analysis: Analysis) -> Fact:
    if not analysis.n_channels:
        return Fact("plain", "Signal quality", "There is no recording here to judge.")
    if (unread := analysis.unread_runs) and not analysis.channel_faults:
        return Fact("caution", "Signal quality", f"Not checked in {', '.join(unread)}. No lasting fault in the rest.")
    if not (faults := analysis.channel_faults):
        return Fact("good", "Signal quality", f"No lasting fault on any of the {analysis.n_channels} channels.")
    named = ", ".join(f"{name} ({fault})" for name, fault in list(faults.items())[:8])
    if len(faults) > 8:
        named += ", …"
    return Fact(
        "caution",
        "Signal quality",
        f"{len(faults)} of {analysis.n_channels} channels were poor most of the time: {named}.",
    )


def _lost_samples_fact(analysis: Analysis) -> Fact:
    if not any(run.result.lost_samples for run in analysis.record.runs):
        if analysis.record.imported:
            return Fact("plain", "Lost samples", "The files mark none, but most formats cannot.")
        return Fact("good", "Lost samples", "None.")
    lost = _count_text(analysis, lambda run: run.result.lost_samples)
    return Fact(
        "caution", "Lost samples", f"{lost}. Trials that this touched: {_flagged_count_text(analysis, 'lost samples')}."
    )


def _timing_fact(analysis: Analysis) -> Fact:
    runs = analysis.record.runs
    if runs and all(run.imported_from for run in runs):
        return Fact("plain", "Timing", "Imported from another program, whose timing is not known.")
    if analysis.record.replayed:
        return Fact("plain", "Timing", "The cues are those of the earlier recording.")
    delay_s = max((run.display_delay_s for run in runs), default=0)
    delay = (
        f"A measured screen delay of {1000 * delay_s:.0f} ms was allowed for."
        if delay_s
        else "The screen's own delay was not measured."
    )
    if not any(run.result.late_frames for run in runs):
        return Fact("good", "Timing", f"No picture came late. {delay}")
    late = _count_text(analysis, lambda run: run.result.late_frames)
    touched = f"Trials that this touched: {_flagged_count_text(analysis, 'late frame', void_too=True)}."
    return Fact(
        "caution", "Timing", f"Pictures that came late: {late}, by up to {analysis.worst_late_ms} ms. {touched} {delay}"
    )


def _assistance_fact(analysis: Analysis) -> Fact:
    if not any(run.result.assistance for run in analysis.record.runs):
        return Fact("good", "Assistance", "None was given.")
    text = (
        "The computer withheld uncertain answers, which raises the accuracy that the subject sees. "
        "The verdict uses the score without it."
    )
    return Fact("caution", "Assistance", text)
