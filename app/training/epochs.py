"""Read recordings from files, and have a kind of decoder cut their labelled trials."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from app.training.channels import survey_channels
from app.training.selection import Selection, read_all
from classifiers.controls.check import EyeMuscleChecker
from classifiers.registry import kind_named, method
from classifiers.signal.eye_muscle_channels import EyeMuscleSites
from classifiers.signal.fingerprints import Fingerprints, fingerprint, fingerprinted_channels
from classifiers.signal.runs import DUPLICATED, VOID, Cue, CuedRun
from classifiers.trials import Layout
from devices.channels.electrodes import positions
from devices.recording import Recording
from paradigms import markers
from paradigms.markers import find_blocks

SEEN = "that the model was trained on"  # a reason for leaving trials out, which is shown after their count


@dataclass(frozen=True)
class CollectedTrials:
    """The trials that were cut from some files, with what was learned about those files on the way."""

    checker: EyeMuscleChecker  # holds the runs and their trials
    fingerprints: Fingerprints  # of the usable trials
    unusable_channels: dict[str, str]  # by channel, the reason
    simulated: bool  # at least one recording is simulated
    subjects: set[str]  # whose recordings these are, where that is known
    warnings: list[str]

    @property
    def trials(self) -> Any:
        """The usable trials: a `Trials` for a cued decoder, or a `SignalBlocks` for a self-paced decoder."""
        return self.checker.cut.trials

    @property
    def unusable_trials(self) -> dict[str, int]:
        """The number of trials that were left out, by reason."""
        return self.checker.cut.unusable


def collect(
    paths: Sequence[Path], selection: Selection, layout: Layout | None = None, seen: Fingerprints | None = None
) -> CollectedTrials:
    """Read each file as one run, and cut the selected trials from the runs.

    Faulty channels are left out, and so are damaged trials and copies of an earlier trial. To test a model, give its
    `layout`, which then fixes the channels, the rate and the timing. Also give the fingerprints of the trials that the
    model has `seen` in training, which are then left out too.
    """
    kind = kind_named(selection.kind)
    recordings = read_all(paths, selection)
    chosen = method(selection.decoder) if selection.decoder else None
    survey = survey_channels(recordings, selection.channels)
    unusable_channels: dict[str, str] = {}
    if layout is None:
        sfreq = min(recording.sfreq for _, recording in recordings)
        usable = survey.decodable()
        if chosen and not selection.channels:
            usable = chosen.choose_channels(usable)
        layout = kind.layout(Layout(sfreq, usable, selection.classes, selection.window_s))
        unusable_channels = survey.left_out
    runs = [_cued_run(recording, selection) for _, recording in recordings]
    channels = fingerprinted_channels(layout.channels)
    runs = _marking_repeats(runs, channels, seen or Fingerprints())
    cut = kind.cut(runs, layout, selection.window_s)
    warnings = _file_warnings(paths, [recording for _, recording in recordings])
    if chosen:
        warnings += chosen.warnings(cut.trials)
    return CollectedTrials(
        checker=EyeMuscleChecker(kind, runs, cut, selection.window_s, EyeMuscleSites.of(survey.working_types)),
        fingerprints=_fingerprints([(runs[trial.run], trial.cue) for trial in cut.used], channels),
        unusable_channels=unusable_channels,
        simulated=any(recording.simulated for _, recording in recordings),
        subjects={recording.subject for _, recording in recordings if recording.subject},
        warnings=warnings,
    )


def _file_warnings(paths: Sequence[Path], recordings: Sequence[Recording]) -> list[str]:
    """Return the recordings' warnings, with each file named by its number.

    The warnings are stored with the model, and a file's own name may be a person's.
    """
    return [
        f"Recording {number}: {warning.replace(path.name, 'the file').replace(f'{path.stem}.', '*.')}"
        for number, (path, recording) in enumerate(zip(paths, recordings, strict=True), 1)
        for warning in recording.warnings
    ]


def _cued_run(recording: Recording, selection: Selection) -> CuedRun:
    """Convert a recording into the arrays that `classifiers` reads, with a cue for each selected event."""
    cues = [
        Cue(int(cue.at), int(min(end, recording.n_samples - 1)), cue.name, VOID if cue.rejected else None)
        for cue, end in find_blocks(recording.events, selection.events)
    ]
    return CuedRun(
        signal=recording.signal,
        sfreq=recording.sfreq,
        channels=recording.channels,
        positions={name: positions()[name] for name in recording.channels if name in positions()},
        cues=cues,
        flashes=[at for at, label in recording.events if label == markers.ATTENDED_FLASH],
        losses=[loss.sample for loss in recording.losses],
        bad_spans=recording.bad_spans,
    )


def _fingerprints(trials: Sequence[tuple[CuedRun, Cue]], channels: tuple[str, ...]) -> Fingerprints:
    rows = [fingerprint(run.signal, run.channels, run.sfreq, cue.at, channels) for run, cue in trials]
    return Fingerprints(channels, np.array(rows, dtype=np.float32).reshape(len(rows), -1 if rows and channels else 0))


def _marking_repeats(runs: Sequence[CuedRun], channels: tuple[str, ...], seen: Fingerprints) -> list[CuedRun]:
    """Return the runs with a fault on each trial whose signal repeats an earlier trial or one that was `seen`.

    The same trial among both the training and the test trials would inflate the score.
    """
    trials = [(run, cue) for run in runs for cue in run.cues if not cue.fault]
    repeated = _fingerprints(trials, channels).repeats()
    known = [bool(seen.matches(row).any()) for row in _fingerprints(trials, seen.channels).table]
    faults = map(_repeat_fault, known, repeated)  # one for each cue that has no fault yet
    return [
        replace(run, cues=[cue if cue.fault else cue._replace(fault=next(faults)) for cue in run.cues]) for run in runs
    ]


def _repeat_fault(is_known_to_the_model: bool, repeats_an_earlier_trial: bool) -> str | None:
    if is_known_to_the_model:
        return SEEN
    return DUPLICATED if repeats_an_earlier_trial else None
