"""Interpret the eye and muscle checks of a score, and word what they found.

A control is a decoder that reads only one artefact source, such as eye movement. If a control beats chance, its source
"follows the cue" and could explain the real decoder's score.
"""

from classifiers.controls.results import Controls
from classifiers.validation.metrics import READY_ACCURACY, Score

EYES, BLINKS, MUSCLE = "eye movement", "blinks", "muscle activity"
"""The artefact sources, by the names that the sentences use."""
SAY_TO_SUBJECT = {
    EYES: "Keep your eyes on the middle of the screen, whichever way the cue points.",
    BLINKS: "Count the flashes in your head, and do not blink when yours comes.",
    MUSCLE: "Let your jaw, neck and shoulders go loose. Imagine without tensing anything.",
}
FEEDBACK_NOT_CHECKED = "Eyes and muscle could not be checked."
_MODEL_NOT_CHECKED = (
    "This model is from before the eye and muscle checks, so its score may rest on either. Train it again."
)


def _eye_source(controls: Controls) -> str:
    """Return what the eye control reads: blinks if the paradigm lets the gaze move, or else eye movement."""
    return BLINKS if controls.looks_allowed else EYES


def removed_sources(controls: Controls) -> list[str]:
    """Return the artefact sources that were removed from the signal for the score `controls.without`.

    A removed source is not listed if it alone predicts the cue no better than chance, unless the list would then be
    empty.
    """
    removed: dict[str, Score | None] = {}
    if controls.eyes_removed or controls.slow_removed:
        removed[_eye_source(controls)] = controls.eyes
    if controls.muscle_removed:
        removed[MUSCLE] = controls.muscle
    suspects = [source for source, control in removed.items() if control is None or control.above_chance]
    return suspects if suspects else list(removed)


def _beyond_doubt(control: Score) -> bool:
    """Return whether a decoder of one artefact source beats its chance limit by more than one standard error.

    The chance limit itself is passed by luck in one session of 20.
    """
    return control.accuracy > control.chance_limit + 0.5 / control.independent_trials**0.5


def _undecidable(control: Score) -> bool:
    """Return whether a decoder of one artefact source scores 70 % or more, but on too few trials to beat chance."""
    return control.accuracy >= READY_ACCURACY and not control.above_chance


def _control_scores(controls: Controls) -> dict[str, Score]:
    """Return the scores of the decoders that read only eyes or only muscle, by source, as far as they could be run."""
    named = {_eye_source(controls): controls.eyes, MUSCLE: controls.muscle}
    return {source: control for source, control in named.items() if control}


def clear_followers(controls: Controls) -> list[str]:
    """Return the artefact sources, such as eye movement, that alone predict the cue clearly better than chance."""
    return [source for source, control in _control_scores(controls).items() if _beyond_doubt(control)]


def unchecked_sources(controls: Controls) -> list[str]:
    """Return the artefact sources, such as eye movement, that could explain a score but could not be checked."""
    possible = (BLINKS,) if controls.looks_allowed else (EYES, MUSCLE)
    return [source for source in possible if source not in _control_scores(controls)]


def _percent(score: Score) -> str:
    return f"{100 * score.accuracy:.0f} %"


def cautions(score: Score, controls: Controls | None) -> list[str]:
    """Return a sentence for each check of eyes, muscle or drift that found something or could not be made.

    The list is empty if all is well. `controls` holds the results of the checks, and is None for an old model that has
    no checks.
    """
    if controls is None:
        return [_MODEL_NOT_CHECKED]
    sentences = _missing_checks(score, controls)
    if controls.eyes and controls.eyes_follow:
        who, what = ("Blinks", "targets") if controls.looks_allowed else ("The eyes", "cue")
        follow = "follow" if _beyond_doubt(controls.eyes) else "may follow"
        sentences.append(f"{who} {follow} the {what}: they alone score {_percent(controls.eyes)}.")
    if controls.muscle and controls.muscle_follows:
        follows = "follows" if _beyond_doubt(controls.muscle) else "may follow"
        sentences.append(f"Muscle {follows} the cue: activity above 30 Hz alone scores {_percent(controls.muscle)}.")
    sentences += [
        f"The trials are too few to tell whether {_percent(control)} from {source} alone is luck."
        for source, control in _control_scores(controls).items()
        if _undecidable(control)
    ]
    if controls.without and _worth_saying(controls, controls.without):
        taken_out = []
        if controls.eyes_removed:
            taken_out.append(_eye_source(controls))
        if controls.slow_removed:
            taken_out.append("the slow potential, which a glance also shifts,")
        if controls.muscle_removed:
            taken_out.append(MUSCLE)
        sentences.append(
            f"Without {' and '.join(taken_out)} the score of {100 * score.accuracy:.1f} % becomes: {controls.without}."
        )
    if controls.classes_apart:
        sentences.append("Each class was recorded in a stretch of its own, so drift alone could give this score.")
    return sentences


def _worth_saying(controls: Controls, without: Score) -> bool:
    """Return whether the score after artefact removal, `without`, deserves a caution.

    A caution is given if eyes or muscle alone beat chance, if the slow potential was removed, or if `without` is below
    70 % or no better than chance.
    """
    followed = controls.eyes_follow or controls.muscle_follows or controls.slow_removed
    return followed or not without.above_chance or without.accuracy < READY_ACCURACY


def _missing_checks(score: Score, controls: Controls) -> list[str]:
    """Return sentences on the eye and muscle checks that could not be made, and on what would allow them."""
    if controls.too_few_trials:
        return ["Eyes and muscle were not checked: there are too few trials."]
    if controls.looks_allowed:
        return [] if controls.eyes else ["Blinks were not checked. Electrodes at Fp1 and Fp2 would allow it."]
    sentences = []
    if controls.eyes is None and controls.muscle is None:
        sentences.append("Eye movement and muscle were not checked. Electrodes at F7 and F8 would allow it.")
    elif controls.eyes is None:
        sentences.append("Eye movement was not checked. Electrodes at F7 and F8 would allow it.")
    elif controls.muscle is None:
        sentences.append("Muscle was not checked. Electrodes at T7 and T8, sampled at 80 Hz or more, would allow it.")
    if controls.eyes is None and not controls.slow_removed and score.above_chance:
        sentences.append(
            "The decoder does not read the slow shift of a glance, but quick eye movements could reach it."
        )
    return sentences


def check_sentences(score: Score, controls: Controls | None) -> list[str]:
    """Return sentences on all eye and muscle checks of a score: first the passed checks, then the cautions."""
    at_chance = [
        f"only {source} ({_percent(control)}, limit {100 * control.chance_limit:.0f} %)"
        for source, control in _control_scores(controls or Controls()).items()
        if not (control.above_chance or _undecidable(control))
    ]
    passed = [f"A decoder that reads {' or '.join(at_chance)} does no better than chance."] if at_chance else []
    return passed + cautions(score, controls)


def controls_data(controls: Controls | None) -> dict[str, float | None]:
    """Return the accuracies, from 0 to 1, of the decoders that read only eyes or only muscle, for a command's JSON.

    A check that could not be made gives None.
    """
    if controls is None:
        controls = Controls()
    scores = {"eyes": controls.eyes, "muscle": controls.muscle}
    return {name: score.accuracy if score else None for name, score in scores.items()}
