"""From runs to labelled spectra."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from classifiers.paced.spectral import spectra
from classifiers.paced.spectral.spectra import NO_TASK, Spectra
from classifiers.signal.runs import ConditionedRun, CuedRun, Cut, UsedTrial, nothing_usable
from classifiers.trials import Floats, Layout

MIN_LAPLACIAN_CHANNELS = 4


def spatial_filter(channels: Sequence[str], places: Mapping[str, Floats]) -> Floats:
    """The Laplacian, which needs several channels, all at known places; or else the identity."""
    if len(channels) < MIN_LAPLACIAN_CHANNELS or not set(channels) <= set(places):
        return np.eye(len(channels))
    return spectra.spherical_laplacian(np.array([places[name] for name in channels]))


def cut_spectra(runs: Sequence[CuedRun], layout: Layout, window_s: tuple[float, float]) -> Cut[Spectra]:
    """Every row of every run. Those inside a usable task's window are labelled."""
    spatial = spatial_filter(layout.channels, runs[0].places)
    from_s, to_s = window_s
    unusable, parts, used = Counter[str](), [], list[UsedTrial]()
    for number, run in enumerate(runs):
        conditioned = ConditionedRun(run, layout)
        rows = spectra.SpectrumStream(spatial).push(conditioned.signal)
        silent = spectra.SilentRows(len(spatial)).push(conditioned.signal)
        newest = spectra.row_samples(np.arange(len(rows)))
        labels, blocks, since_s = np.full(len(rows), NO_TASK), np.full(len(rows), len(used)), np.zeros(len(rows))
        for cue in run.cues:
            at = conditioned.conditioner.to_model(min(cue.at, cue.end))
            end = min(conditioned.conditioner.to_model(cue.end), at + round(to_s * layout.sfreq))
            inside = (newest >= at + round(max(from_s, 0) * layout.sfreq)) & (newest < end)
            if fault := conditioned.fault(cue, at, end):
                unusable[fault] += 1
                continue
            labels[inside] = layout.classes.index(cue.name)
            since_s[inside] = (newest[inside] - at) / layout.sfreq
            blocks[newest >= at] = len(used)
            used.append(conditioned.used(number, cue, at, end, layout.classes.index(cue.name)))
        parts.append((rows, labels, blocks, since_s, np.full(len(rows), number), silent))
    if not used:
        raise nothing_usable(unusable)
    joined = Spectra(layout, spatial, *(np.concatenate(column) for column in zip(*parts, strict=True)))
    return Cut(joined, spectra.RESPONSE_S, dict(unusable), used)
