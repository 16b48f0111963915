"""The decoder that chooses: it combines the others by how well each does on held-out training trials.

It reads neither the slow potential nor the electrodes beside the eyes, so a look to the side cannot steer it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from classifiers.adaptation.interface import Adaptive
from classifiers.decoder import DecoderSettings, Explanation, Method, Progress, part
from classifiers.errors import DecoderError
from classifiers.imagery import csp, population, riemann, starter
from classifiers.imagery.bayes import decoder as bayes
from classifiers.linear import GivesLogits, logit_reader, stack
from classifiers.signal.eye_muscle_channels import away_from_the_eyes
from classifiers.trials import Floats, Layout, Trials

_WIDE_BAND_FROM_CHANNELS = 9
_MIN_SHARE = 0.1
_MOST_PRIOR_GAIN = 2.0
_PRIOR_TRIALS = 20
_MEMORY_TRIALS = 100

Member = bayes.Bayes | csp.Csp | riemann.Riemann | starter.Starter


@dataclass(frozen=True)
class Auto(Adaptive):
    layout: Layout
    bayes_members: tuple[bayes.Bayes, ...]
    csp_members: tuple[csp.Csp, ...]
    riemann_members: tuple[riemann.Riemann, ...]
    gains: Floats  # (members,), on their logits
    shares: Floats  # (members,), of the decision
    # Members that do not re-centre themselves have the running mean of their decisions taken off.
    offsets: Floats  # (members, classes)
    offset_trials: float = _PRIOR_TRIALS
    starter_members: tuple[starter.Starter, ...] = ()

    @property
    def members(self) -> tuple[Member, ...]:
        return (*self.bayes_members, *self.csp_members, *self.riemann_members, *self.starter_members)

    def open_trial(self, lead: Floats) -> "_Trial":
        return _Trial(self, lead)

    @property
    def can_recentre(self) -> bool:
        return True

    def recentre_on_rest(self, trial: "_Trial") -> Self:
        parts = trial.parts[len(self.members) - len(self.starter_members) :]
        return replace(self, starter_members=tuple(map(starter.Starter.recentre_on_rest, self.starter_members, parts)))

    def recentre(self, trial: "_Trial") -> Self:
        fixed, count = len(self.bayes_members + self.csp_members), min(self.offset_trials + 1, _MEMORY_TRIALS)
        offsets = self.offsets.copy()
        offsets[:fixed] += (trial.newest - trial.newest.mean(axis=1, keepdims=True) - offsets)[:fixed] / count
        parts = iter(trial.parts[fixed:])
        return replace(
            self,
            riemann_members=tuple(member.recentre(next(parts)) for member in self.riemann_members),
            starter_members=tuple(member.recentre(next(parts)) for member in self.starter_members),
            offsets=offsets,
            offset_trials=count,
        )

    def for_another_day(self) -> Self:
        return replace(
            self,
            riemann_members=tuple(member.for_another_day() for member in self.riemann_members),
            starter_members=tuple(member.for_another_day() for member in self.starter_members),
            offset_trials=min(self.offset_trials, _PRIOR_TRIALS),
        )

    def explain(self) -> Explanation:
        names = ["bayes"] * len(self.bayes_members) + ["csp"] * len(self.csp_members)
        names += ["riemann" if len(member.bands_hz) > 1 else "riemann (one band)" for member in self.riemann_members]
        names += ["starter"] * len(self.starter_members)
        order = np.argsort(-self.shares)
        mix = ", ".join(f"{names[index]} {self.shares[index]:.2f}" for index in order)
        # The starter's maps are other people's, and would look like a fine result whatever this subject did.
        first = min(order, key=lambda index: names[index] == "starter")
        leader = self.members[first]
        shown = leader.explain()
        spread = np.eye(len(self.layout.channels))[self.layout.rows(leader.layout.channels)]
        patterns = {name: values @ spread for name, values in shown.patterns.items()}
        return replace(
            shown,
            summary=f"The weights of the combined decoders: {mix}. Shown for {names[first]}: {shown.summary}",
            patterns=patterns,
        )


class _Trial(GivesLogits):
    def __init__(self, model: Auto, lead: Floats) -> None:
        self._gains, self._rows = model.gains, [np.array(model.layout.rows(m.layout.channels)) for m in model.members]
        self.parts: list[Any] = [
            member.open_trial(lead[rows]) for member, rows in zip(model.members, self._rows, strict=True)
        ]
        self._readers = [logit_reader(part) for part in self.parts]
        seen = np.arange(1, model.layout.n_updates + 1) / model.layout.n_updates
        self._offsets_left = seen[:, None] * (model.gains @ model.offsets)
        self.newest = np.zeros_like(model.offsets)  # each member's logits

    def logits(self, samples: Floats) -> Floats:
        own = np.array([read(samples[rows]) for read, rows in zip(self._readers, self._rows, strict=True)])
        offsets, self._offsets_left = self._offsets_left[: own.shape[1]], self._offsets_left[own.shape[1] :]
        self.newest = own[:, -1]
        return self._gains @ own.swapaxes(0, 1) - offsets


def _candidates(trials: Trials) -> list[Callable[[Progress], tuple[Any, Floats]]]:
    found: list[Callable[[Progress], tuple[Any, Floats]]] = []
    if len(trials.layout.classes) == 2:
        found.append(lambda progress: bayes.fit_and_cross_val_predict(trials, progress))
    found += [
        lambda _: csp.fit_and_cross_val_predict(trials),
        lambda _: riemann.fit_and_cross_val_predict(trials, riemann.RiemannSettings()),
    ]
    if population.serves(trials.layout.channels, trials.layout.classes):
        found.append(lambda _: starter.fit_and_cross_val_predict(trials))
    elif len(trials.layout.channels) >= _WIDE_BAND_FROM_CHANNELS:
        found.append(lambda _: riemann.fit_and_cross_val_predict(trials, riemann.RiemannSettings(bands="8 to 30 Hz")))
    return found


def _prior_gain(member: Member, n_trials: int) -> float:
    """What a member gets whatever the trials say. The fewer they are for the channels, the more the starter gets."""
    if not isinstance(member, starter.Starter):
        return 0.0
    return _MOST_PRIOR_GAIN * min(1.0, len(member.layout.channels) / n_trials)


def fit(trials: Trials, settings: DecoderSettings, progress: Progress) -> Auto:
    trials = trials.pick(away_from_the_eyes(trials.layout.channels))
    candidates, fitted, refusal = _candidates(trials), [], None
    for index, candidate in enumerate(candidates):
        try:
            fitted.append(candidate(part(progress, index, len(candidates))))
        except DecoderError as error:  # such as bayes on a cap without C3 and C4
            refusal = error
        progress((index + 1) / len(candidates))
    if not fitted:
        raise refusal or DecoderError("No decoder suits these trials.")
    logits = np.array([held - held.mean(axis=1, keepdims=True) for _, held in fitted])
    sizes = np.sqrt((logits**2).mean(axis=(1, 2))) + 1e-12
    standard = logits / sizes[:, None, None]
    trusted = sizes * [_prior_gain(member, len(trials)) for member, _ in fitted]
    weights = stack(standard, trials.labels)
    kept = np.flatnonzero(weights + trusted >= _MIN_SHARE * weights.sum())
    weights, members = stack(standard[kept], trials.labels) + trusted[kept], [fitted[index][0] for index in kept]
    used = {name for member in members for name in member.layout.channels}
    return Auto(
        layout=replace(trials.layout, channels=tuple(name for name in trials.layout.channels if name in used)),
        bayes_members=tuple(member for member in members if isinstance(member, bayes.Bayes)),
        csp_members=tuple(member for member in members if isinstance(member, csp.Csp)),
        riemann_members=tuple(member for member in members if isinstance(member, riemann.Riemann)),
        starter_members=tuple(member for member in members if isinstance(member, starter.Starter)),
        gains=weights / sizes[kept],
        shares=weights / weights.sum(),
        offsets=np.zeros((len(kept), logits.shape[2])),
    )


METHOD = Method(
    "Automatic",
    "Combines the decoders that work on your trials with what holds for other people. It follows changes by itself.",
    DecoderSettings,
    fit,
    Auto,
    reads_slow_potential=lambda settings: False,
)
