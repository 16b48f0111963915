"""What a score rests on, in plain words."""

from classifiers.controls.result import Controls
from classifiers.metrics import READY_ACCURACY, Score

EYES, BLINKS, MUSCLE = "eye movement", "blinks", "muscle activity"
SAY_TO_SUBJECT = {
    EYES: "Keep your eyes on the middle of the screen, whichever way the cue points.",
    BLINKS: "Count the flashes in your head, and do not blink when yours comes.",
    MUSCLE: "Let your jaw, neck and shoulders go loose. Imagine without tensing anything.",
}
NOT_CHECKED = "This model is from before the eye and muscle checks, so its score may rest on either. Train it again."


def _eye_source(controls: Controls) -> str:
    return BLINKS if controls.looks_allowed else EYES


def removed_sources(controls: Controls) -> list[str]:
    """What `controls.without` does without. Those that follow the cue come alone, if there are any."""
    eyes = controls.eyes_removed or controls.slow_removed
    found = ((_eye_source(controls), eyes, controls.eyes), (MUSCLE, controls.muscle_removed, controls.muscle))
    removed = {source: control for source, taken_out, control in found if taken_out}
    return [source for source, control in removed.items() if control is None or control.above_chance] or list(removed)


def _beyond_doubt(control: Score) -> bool:
    """By another standard error above the chance limit, which luck passes in one session of 20."""
    return control.accuracy > control.chance_limit + 0.5 / control.independent_trials**0.5


def clear_followers(controls: Controls) -> list[str]:
    """The sources that surely follow the cue."""
    named = ((_eye_source(controls), controls.eyes), (MUSCLE, controls.muscle))
    return [source for source, control in named if control and _beyond_doubt(control)]


def _percent(score: Score) -> str:
    return f"{100 * score.accuracy:.0f} %"


def cautions(score: Score, controls: Controls | None) -> list[str]:
    """A sentence for each check that could not be made or that found something. Empty if all is well."""
    if controls is None:
        return [NOT_CHECKED]
    said = _unchecked(score, controls)
    if controls.eyes and controls.eyes_follow:
        who, what = ("Blinks", "targets") if controls.looks_allowed else ("The eyes", "cue")
        follow = "follow" if _beyond_doubt(controls.eyes) else "may follow"
        said.append(f"{who} {follow} the {what}: they alone score {_percent(controls.eyes)}.")
    if controls.muscle and controls.muscle_follows:
        follows = "follows" if _beyond_doubt(controls.muscle) else "may follow"
        said.append(f"Muscle {follows} the cue: activity above 30 Hz alone scores {_percent(controls.muscle)}.")
    if controls.without and _worth_saying(controls, controls.without):
        taken_out = [_eye_source(controls)] if controls.eyes_removed else []
        taken_out += ["the slow potential, which a glance also shifts,"] if controls.slow_removed else []
        taken_out += [MUSCLE] if controls.muscle_removed else []
        said.append(
            f"Without {' and '.join(taken_out)} the score goes from {100 * score.accuracy:.1f} % to {controls.without}."
        )
    if controls.classes_apart:
        said.append("Each class was recorded in a stretch of its own, so drift alone could give this score.")
    return said


def _worth_saying(controls: Controls, without: Score) -> bool:
    """A source is taken out on a mere suspicion. If that comes to nothing, it is no caution."""
    followed = controls.eyes_follow or controls.muscle_follows or controls.slow_removed
    return followed or not without.above_chance or without.accuracy < READY_ACCURACY


def _unchecked(score: Score, controls: Controls) -> list[str]:
    if controls.too_few_trials:
        return ["Eyes and muscle were not checked: there are too few trials."]
    if controls.looks_allowed:
        return [] if controls.eyes else ["Blinks were not checked. Electrodes at Fp1 and Fp2 would allow it."]
    said = []
    if controls.eyes is None and controls.muscle is None:
        said.append("Eye movement and muscle were not checked. Electrodes at F7 and F8 would allow it.")
    elif controls.eyes is None:
        said.append("Eye movement was not checked. Electrodes at F7 and F8 would allow it.")
    elif controls.muscle is None:
        said.append("Muscle was not checked. Electrodes at T7 and T8, sampled at 80 Hz or more, would allow it.")
    if controls.eyes is None and not controls.slow_removed and score.above_chance:
        said.append("None of the score comes from the slow potential, which a glance shifts.")
    return said


def rests_on(score: Score, controls: Controls | None) -> list[str]:
    """The cautions, after a sentence on the checks that found nothing."""
    quiet = []
    if controls and controls.eyes and not controls.eyes_follow:
        quiet.append(f"{_eye_source(controls)} ({_percent(controls.eyes)})")
    if controls and controls.muscle and not controls.muscle_follows:
        quiet.append(f"{MUSCLE} ({_percent(controls.muscle)})")
    passed = [f"By itself, {' or '.join(quiet)} does no better than chance."] if quiet else []
    return passed + cautions(score, controls)


def controls_data(controls: Controls | None) -> dict[str, float | None]:
    """The accuracies for scripts; None where there is none."""
    found = controls or Controls()
    scores = {"eyes": found.eyes, "muscle": found.muscle}
    return {name: score.accuracy if score else None for name, score in scores.items()}
