"""What a score rests on, in plain words."""

from classifiers.controls.results import Controls
from classifiers.validation.metrics import READY_ACCURACY, Score

EYES, BLINKS, MUSCLE = "eye movement", "blinks", "muscle activity"
SAY_TO_SUBJECT = {
    EYES: "Keep your eyes on the middle of the screen, whichever way the cue points.",
    BLINKS: "Count the flashes in your head, and do not blink when yours comes.",
    MUSCLE: "Let your jaw, neck and shoulders go loose. Imagine without tensing anything.",
}
FEEDBACK_NOT_CHECKED = "Eyes and muscle could not be checked."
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


def _undecidable(control: Score) -> bool:
    return control.accuracy >= READY_ACCURACY and not control.above_chance


def _made(controls: Controls) -> dict[str, Score]:
    """The controls that the channels allowed, by source."""
    named = {_eye_source(controls): controls.eyes, MUSCLE: controls.muscle}
    return {source: control for source, control in named.items() if control}


def clear_followers(controls: Controls) -> list[str]:
    """The sources that surely follow the cue."""
    return [source for source, control in _made(controls).items() if _beyond_doubt(control)]


def unchecked_sources(controls: Controls) -> list[str]:
    """Those that could carry the score, and for which there is no control."""
    possible = (BLINKS,) if controls.looks_allowed else (EYES, MUSCLE)
    return [source for source in possible if source not in _made(controls)]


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
    said += [
        f"The trials are too few to tell whether {_percent(control)} from {source} alone is luck."
        for source, control in _made(controls).items()
        if _undecidable(control)
    ]
    if controls.without and _worth_saying(controls, controls.without):
        taken_out = [_eye_source(controls)] if controls.eyes_removed else []
        taken_out += ["the slow potential, which a glance also shifts,"] if controls.slow_removed else []
        taken_out += [MUSCLE] if controls.muscle_removed else []
        said.append(
            f"Without {' and '.join(taken_out)} the score of {100 * score.accuracy:.1f} % becomes: {controls.without}."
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
        said.append("The decoder does not read the slow shift of a glance, but quick eye movements could reach it.")
    return said


def rests_on(score: Score, controls: Controls | None) -> list[str]:
    """The cautions, after a sentence on the checks that found nothing."""
    quiet = [
        f"only {source} ({_percent(control)}, limit {100 * control.chance_limit:.0f} %)"
        for source, control in _made(controls or Controls()).items()
        if not (control.above_chance or _undecidable(control))
    ]
    passed = [f"A decoder that reads {' or '.join(quiet)} does no better than chance."] if quiet else []
    return passed + cautions(score, controls)


def controls_data(controls: Controls | None) -> dict[str, float | None]:
    """The accuracies for scripts; None where there is none."""
    found = controls or Controls()
    scores = {"eyes": found.eyes, "muscle": found.muscle}
    return {name: score.accuracy if score else None for name, score in scores.items()}
