"""Keep what a model has learned in a feedback run. The recording is streamed again, which gives the same decoder."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from app.errors import USER_ERRORS
from app.sessions.models import NO_SCORE, LearningRun, Model
from app.sessions.protocols import adapting_of
from app.sessions.session import RunRecord
from app.training import file_decoding
from app.training.feedback_checks import check_feedback
from classifiers.adaptation.interface import VOID, for_another_day
from classifiers.controls.results import Controls
from classifiers.decoder import Progress, span, unwatched
from classifiers.kind import HeldOut
from classifiers.signal.fingerprints import Fingerprints, fingerprint, fingerprinted_channels
from classifiers.stream import Update
from devices.readers import read_recording
from devices.recording import Recording

_CHUNK = 4096
_KEPT_HELD_OUT_TRIALS = 200
_KEPT_FINGERPRINTS = 5000


def after_run(model: Model, folder: Path, run: RunRecord, subject: str, progress: Progress = unwatched) -> Model:
    """Return the model with what it learned in a feedback run that it drove, and with that run's score and checks.

    The run's recording is streamed through the model again, which repeats the learning. A run of under 10 trials does
    not replace the stored score and checks of a run that had enough. `subject` is stored if the model names none.
    """
    recording, protocol = read_recording(folder / run.file), run.settings
    cues = file_decoding.cue_samples(recording, protocol.cues)
    told = file_decoding.told_classes(model, recording, protocol.cues)
    stream = file_decoding.cued_stream(model, recording, cues, adapting_of(protocol), told)
    with threadpool_limits(1):
        updates = list(file_decoding.stream_recording(stream, recording, _CHUNK, span(progress, 0, 0.5)))
    controls = _controls(folder, run)
    learned = LearningRun(score=run.result.score or NO_SCORE, controls=controls)
    before = model.training.learned
    if before and before.has_enough_trials and not learned.has_enough_trials:
        learned = before.model_copy(update={"when": learned.when})
    news = {
        "learned": learned,
        "recentred": None if learned.has_enough_trials else model.training.recentred,
        "subject": model.training.subject or subject,
        "simulated": model.training.simulated or recording.simulated,
    }
    # A self-paced block has no fixed length and no single decision, so assistance has no use for its output.
    keeps_output = not (run.result.seen_trials or model.kind.is_self_paced)
    return replace(
        model,
        decoder=for_another_day(stream.final_decoder()),
        training=model.training.model_copy(update=news),
        held_out=_with_run_output(model.held_out, updates, told) if keeps_output else model.held_out,
        fingerprints=_with_fingerprints(model, recording, cues),
    )


def _controls(folder: Path, run: RunRecord) -> Controls | None:
    """Return the results of a run's eye and muscle checks, or None if the run could not be checked.

    With None, what the model has learned is still kept, and its score counts as not checked.
    """
    with suppress(*USER_ERRORS):
        return next((controls for _, controls in check_feedback(folder, [run])), None)
    return None


def _with_run_output(held_out: HeldOut, updates: list[Update], told: list[int]) -> HeldOut:
    """Append the probabilities and labels of a run's trials to the held-out output, and keep the newest 200 trials.

    `told` is each trial's class. Void trials and trials without signal are left out. Each trial was decided before the
    model learned from it, so the thresholds of assistance can be fitted to these trials too.
    """
    trials = [u.trial for u in updates if u.final and not u.silent and told[u.trial] != VOID]
    courses = [*held_out.courses, *([u.probabilities for u in updates if u.trial == trial] for trial in trials)]
    labels = [*held_out.labels, *(told[trial] for trial in trials)]
    return (
        HeldOut(np.array(courses[-_KEPT_HELD_OUT_TRIALS:]), np.array(labels[-_KEPT_HELD_OUT_TRIALS:]))
        if trials
        else held_out
    )


def _with_fingerprints(model: Model, recording: Recording, cues: list[int]) -> Fingerprints:
    """Return the model's fingerprints with those of this run's trials, so that they are not scored again."""
    channels = model.fingerprints.channels or fingerprinted_channels(model.decoder.layout.channels)
    new = [fingerprint(recording.signal, recording.channels, recording.sfreq, cue, channels) for cue in cues]
    return Fingerprints(channels, np.array([*model.fingerprints.table, *new][-_KEPT_FINGERPRINTS:], dtype=np.float32))
