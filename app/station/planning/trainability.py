"""Refuse, before anything is recorded, a calibration that training would refuse afterwards."""

import math

from app.errors import AppError
from classifiers.decoder import DecoderSettings, Method
from classifiers.errors import DecoderError
from classifiers.paced.validation import MIN_BLOCKS_PER_CLASS
from classifiers.registry import kind_named, method
from classifiers.trials import MAX_WINDOW_S, Layout
from classifiers.validation.cross_validation import MIN_TRIALS_PER_CLASS
from paradigms.buttons.board import ChoiceSettings
from paradigms.graz.settings import GrazSettings
from paradigms.protocol import Protocol

# The fewest trials of each class, for the kinds of decoder where a protocol's trial is one trial of one class.
_FEWEST_PER_CLASS = {
    "imagery": MIN_TRIALS_PER_CLASS,
    "hybrid": MIN_TRIALS_PER_CLASS,
    "self-paced": MIN_BLOCKS_PER_CLASS,
}
# These stand in for the device, which is not judged here.
_ANY_SFREQ_HZ = 256.0
_ANY_CHANNELS = ("C3", "C4")


def check_trainable(
    protocol: Protocol,
    decoder: str,
    *,
    earlier_trials: int = 0,
    settings: DecoderSettings | None = None,
    follow_source: bool = False,
) -> None:
    """Raise `AppError` if the decoder could not be trained on the protocol's calibration, however well that went.

    The trial window, the number of classes and the number of trials are checked; without a calibration, only the first
    two. `earlier_trials` is the number of trials in recordings that will be pooled with the new ones. On a P300 board
    of buttons, a trial is one pick of a button. `settings` are the decoder's. With `follow_source`, a file or a stream
    gives the cues.
    """
    chosen = method(decoder)
    _check_window(protocol)
    _check_decoder(protocol, chosen, settings or chosen.settings())
    if not protocol.calibrates:
        return
    n_runs, n_trials = protocol.size("calibration")
    if follow_source:  # its trials form one run
        n_trials *= n_runs
        n_runs = 1
    if fewest := _FEWEST_PER_CLASS.get(chosen.kind):
        n_classes = len(protocol.classes)
        needed = _trials_per_run(n_classes, fewest, n_runs, earlier_trials)
        reason = f"Training needs {fewest} trials of each of the {n_classes} classes."
    elif isinstance(protocol, ChoiceSettings):
        needed, reason = _picks_per_run(protocol, n_runs, earlier_trials)
    else:
        return
    if n_trials < needed:
        raise _too_few(protocol, math.ceil(needed * n_runs / protocol.size("calibration")[0]), reason)


def _check_window(protocol: Protocol) -> None:
    """Raise `AppError`, naming the setting, if the trial window is too long for a decoder.

    Only the settings of cued imagery allow so long a window.
    """
    if isinstance(protocol, GrazSettings) and protocol.window_s[1] > MAX_WINDOW_S:
        raise AppError(
            f"The imagery ends at {protocol.end_s:g} s (end_s), but a decoder reads at most {MAX_WINDOW_S} s after "
            f"the arrow, which comes at {protocol.cue_s:g} s (cue_s). "
            f"Set end_s to {protocol.cue_s + MAX_WINDOW_S:g} or less."
        )


def _check_decoder(protocol: Protocol, chosen: Method, settings: DecoderSettings) -> None:
    """Raise `AppError` if the decoder cannot work with the protocol's window or its number of classes."""
    classes = protocol.classes
    try:
        offered = Layout(_ANY_SFREQ_HZ, _ANY_CHANNELS, classes, protocol.window_s)
        chosen.check_layout(kind_named(chosen.kind).layout(offered), settings)
    except DecoderError as error:
        raise AppError(f"The decoder “{chosen.title}” cannot work with this protocol. {error}") from error
    if len(classes) > chosen.max_classes:
        raise AppError(
            f"The decoder “{chosen.title}” tells at most {chosen.max_classes} classes apart, but the protocol has "
            f"{len(classes)}: {', '.join(classes)}. Choose fewer classes (tasks), or another decoder."
        )


def _trials_per_run(n_classes: int, fewest: int, n_runs: int, earlier_trials: int) -> int:
    """Return how many trials each run needs, so that every class has `fewest` trials over all runs.

    `earlier_trials`, of all classes together, are recorded already. The result is a multiple of `n_classes`, because
    every run would give its left-over trials to the same classes.
    """
    return n_classes * math.ceil((fewest - earlier_trials // n_classes) / n_runs)


def _picks_per_run(board: ChoiceSettings, n_runs: int, earlier_trials: int) -> tuple[int, str]:
    """Return how many picks of a button each calibration run of a P300 board needs, and the reason in words.

    A pick has one target flash in each round of flashes, and one confirmation by imagery if the board asks for that.
    `earlier_trials` is the number of picks that are recorded already.
    """
    fewest = MIN_TRIALS_PER_CLASS
    rounds = board.calibration_rounds
    if board.confirm:
        reason = f"Confirming with imagery (confirm) needs {fewest} trials with imagery and {fewest} without."
        return _trials_per_run(2, fewest, n_runs, earlier_trials), reason
    reason = f"Training needs {fewest} flashes of the attended button, and a trial has {rounds} (calibration_rounds)."
    return math.ceil((math.ceil(fewest / rounds) - earlier_trials) / n_runs), reason


def _too_few(protocol: Protocol, needed: int, reason: str) -> AppError:
    n_runs, n_trials = protocol.size("calibration")
    return AppError(
        f"The calibration is too short to train on: calibration_runs is {n_runs}, and calibration_trials is "
        f"{n_trials}. {reason} Set calibration_trials to {needed} or more."
    )
