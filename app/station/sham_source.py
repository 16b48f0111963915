"""Read the run that sham feedback shows."""

from collections import defaultdict

from app.errors import USER_ERRORS, AppError, explain
from app.live.sham import Course, Sham
from app.review.scoring.run_scoring import read_log
from paradigms.markers import find_cues
from paradigms.protocol import Protocol
from paradigms.protocol.settings import sham_source


def sham_for(protocol: Protocol) -> Sham | None:
    """Classes are matched in order, so one hand's run serves for the other."""
    if (path := sham_source(protocol)) is None:
        return None
    try:
        log = read_log(path.expanduser())[0]
    except USER_ERRORS as error:
        raise AppError(f"The run for sham feedback cannot be read. {explain(error)}") from error
    if len(log.classes) != len(protocol.classes) or not set(log.classes) <= set(protocol.all_classes()):
        raise AppError(
            f"Sham feedback needs a feedback run of {protocol.title} with {len(protocol.classes)} classes, "
            f"and {path.name} is none. Choose a run file from a session's folder."
        )
    theirs = protocol.for_model(log.classes, protocol.window_s)
    log, updates = log.in_order(theirs.classes), defaultdict(list)
    for _, output in log.outputs:
        updates[output.trial].append(output)
    courses: list[list[Course]] = [[] for _ in protocol.classes]
    for number, cue in enumerate(find_cues(log.markers, theirs.cues)):
        if not cue.rejected and len(updates[number]) > 1 and updates[number][-1].final:
            courses[theirs.classes.index(cue.name)].append([output.probabilities for output in updates[number]])
    if not all(courses):
        raise AppError(f"{path.name} lacks a whole trial of each class, so it cannot serve as sham feedback.")
    return Sham(path, courses, {code: protocol.classes.index(name) for code, name in protocol.cues.items()})
