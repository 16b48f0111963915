"""From files to the labelled trials of a kind of decoder."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from app.training.selection import Selection, read_all, usable_channels
from classifiers.cutting import Cue, CuedRun
from classifiers.registry import kind_named
from classifiers.trials import Layout
from devices.electrodes import positions
from devices.recording import Recording
from paradigms import markers
from paradigms.cues import find_blocks


@dataclass(frozen=True)
class Collected:
    trials: Any  # as the kind cuts them
    period_s: float  # the usual time from one decision to the next
    unusable_trials: dict[str, int]
    unusable_channels: dict[str, str]
    simulated: bool
    warnings: list[str]


def collect(paths: Sequence[Path], selection: Selection, layout: Layout | None = None) -> Collected:
    """Read each file as a run, and cut its trials. Given a model's `layout`, they are cut to fit that."""
    kind, recordings = kind_named(selection.kind), read_all(paths, selection)
    unusable_channels: dict[str, str] = {}
    if layout is None:
        channels, unusable_channels = usable_channels(recordings, selection.channels)
        sfreq = min(recording.sfreq for _, recording in recordings)
        offered = Layout(sfreq, channels, selection.classes, selection.window_s)
        layout = kind.layout(offered, channels_are_chosen=bool(selection.channels))
    cut = kind.cut([_cued_run(recording, selection) for _, recording in recordings], layout, selection.window_s)
    return Collected(
        trials=cut.trials,
        period_s=cut.period_s,
        unusable_trials=cut.unusable,
        unusable_channels=unusable_channels,
        simulated=any(recording.simulated for _, recording in recordings),
        warnings=[f"{name}: {warning}" for name, recording in recordings for warning in recording.warnings],
    )


def _cued_run(recording: Recording, selection: Selection) -> CuedRun:
    blocks = find_blocks(recording.events, selection.events)
    return CuedRun(
        signal=recording.signal,
        sfreq=recording.sfreq,
        channels=recording.channels,
        places={name: positions()[name] for name in recording.channels if name in positions()},
        cues=[Cue(int(cue.at), int(min(end, recording.n_samples - 1)), cue.name, cue.rejected) for cue, end in blocks],
        flashes=[at for at, label in recording.events if label == markers.ATTENDED_FLASH],
        losses=[loss.sample for loss in recording.losses],
    )
