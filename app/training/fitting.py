"""Train a model and validate it, for the wizard and the command line alike."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from app.errors import AppError
from app.sessions.models import Erps, Model, Training
from app.training.epochs import collect
from app.training.selection import Selection, selection_of
from classifiers import metrics, validation
from classifiers.decoder import DecoderSettings, Method, Progress, part, unwatched
from classifiers.evoked import flash, hybrid
from classifiers.paced import validation as paced
from classifiers.paced.scoring import Shares
from classifiers.paced.spectra import Spectra
from classifiers.registry import method
from classifiers.stream import stream_trials
from classifiers.trials import Floats, Trials
from paradigms.protocol import Protocol

_VALIDATION_SHARE = 0.8
Findings = dict[str, Any]
"""Fields of `Training`."""


def train(
    paths: Sequence[Path],
    selection: Selection,
    decoder: str,
    settings: DecoderSettings | None = None,
    *,
    subject: str = "",
    compare: Sequence[str] = (),
    progress: Progress = unwatched,
) -> Model:
    """The hybrid decoders named in `compare` are cross-validated beside it."""
    chosen = method(decoder)
    settings = settings or chosen.settings()
    collected = collect(paths, replace(selection, kind=chosen.kind))
    trials, arrays = collected.trials, {}

    def validating(done: float) -> None:
        progress(_VALIDATION_SHARE * done)

    def fitting(done: float) -> None:
        progress(_VALIDATION_SHARE + (1 - _VALIDATION_SHARE) * done)

    with threadpool_limits(1):
        if chosen.kind == "self-paced":
            findings = _validate_paced(chosen, settings, trials, validating)
            fitted = chosen.fit(trials, settings, fitting)
        else:
            others = [method(name) for name in compare if name != decoder]
            findings, courses = _validate_trials(chosen, settings, trials, others, validating)
            fitted = validation.fit(chosen, settings, trials, fitting)
            if chosen.kind == "imagery":
                arrays = {"held_out": courses, "held_out_labels": trials.labels}
    training = Training(
        decoder=decoder,
        settings=settings.model_dump(mode="json"),
        subject=subject,
        files=[path.name for path in paths],
        events=dict(selection.events),
        simulated=collected.simulated,
        unusable_trials=collected.unusable_trials,
        unusable_channels=collected.unusable_channels,
        warnings=collected.warnings,
        **findings,
    )
    return Model(fitted, training, **arrays)


def train_for(
    protocol: Protocol,
    paths: Sequence[Path],
    decoder: str,
    settings: DecoderSettings | None = None,
    *,
    subject: str = "",
    progress: Progress = unwatched,
) -> Model:
    """With the paradigm's comparisons, and its second decoder if it has one."""
    if not paths:
        raise AppError("No trial was recorded, so there is nothing to train on.")
    compare = protocol.decoders if protocol.kind == "hybrid" else ()
    model = train(paths, selection_of(protocol), decoder, settings, subject=subject, compare=compare, progress=progress)
    if (second := protocol.companion) is None:
        return model
    selection = Selection(second.cues, second.window_s)
    return replace(
        model, companion=train(paths, selection, second.decoder, subject=subject, progress=lambda _: progress(1))
    )


def _validate_trials(
    chosen: Method, settings: DecoderSettings, trials: Trials, others: Sequence[Method], progress: Progress
) -> tuple[Findings, Floats]:
    courses = validation.cross_validate(chosen, settings, trials, part(progress, 0, 1 + len(others)))
    findings: Findings = {
        "score": validation.score_of(courses, trials),
        "error_course": metrics.error_course(courses, trials.labels).tolist(),
        "information_course": metrics.information_course(courses, trials.labels).tolist(),
        "artefact_trials": (np.flatnonzero(validation.left_out(trials)) + 1).tolist(),
    }
    if chosen.kind == "flash":
        bins = flash.binned(trials.layout, trials.epochs)
        times_s = np.linspace(*trials.layout.window_s, 2 * bins.shape[2] + 1)[1::2]
        findings |= {"auc": metrics.auc(courses[:, -1], trials.labels), "erps": _erps(trials, bins, times_s)}
    elif chosen.kind == "hybrid":
        by_round = {chosen.title: accuracy_by_round(courses, trials)}
        for index, other in enumerate(others, 1):
            theirs = validation.cross_validate(other, other.settings(), trials, part(progress, index, 1 + len(others)))
            by_round[other.title] = accuracy_by_round(theirs, trials)
        findings |= {
            "by_round": by_round,
            "erps": _erps(trials, hybrid.trial_features(trials)[0].mT, hybrid.ERP_TIMES_S),
        }
    return findings, courses


def accuracy_by_round(courses: Floats, trials: Trials) -> list[float]:
    updates = hybrid.updates_by_round(trials.layout, trials.onsets)
    decisions = np.take_along_axis(courses.argmax(axis=2), updates, axis=1)
    return (decisions == trials.labels[:, None]).mean(axis=0).tolist()


def _erps(trials: Trials, responses: Floats, times_s: Floats) -> Erps:
    """At Pz, or else where the classes differ most. `responses` is (trials, channels, times)."""
    layout = trials.layout
    means = np.array([responses[trials.labels == label].mean(axis=0) for label in (0, 1)])
    row = layout.channels.index("Pz") if "Pz" in layout.channels else int(np.ptp(means, axis=0).max(axis=1).argmax())
    microvolts = {name: mean[row].tolist() for name, mean in zip(layout.classes, means, strict=True)}
    return Erps(channel=layout.channels[row], times_s=times_s.tolist(), microvolts=microvolts)


def _validate_paced(chosen: Method, settings: DecoderSettings, spectra: Spectra, progress: Progress) -> Findings:
    classes, parts = spectra.layout.classes, paced.cross_validate(chosen, settings, spectra, progress)
    triples = paced.ranked_triples(parts, len(classes))[:5] if len(classes) > 3 else []
    return {
        "score": paced.block_score(parts, len(classes)),
        "shares": {mode: Shares.of(paced.answered(parts, twice=mode == "II"), len(classes)) for mode in ("I", "II")},
        "triples": [([classes[label] for label in triple], accuracy) for triple, accuracy in triples],
    }


def recentre(model: Model, paths: Sequence[Path], selection: Selection) -> Model:
    """Let a model see today's trials. Their labels serve only to say how it did on them."""
    trials = collect(paths, selection, model.decoder).trials
    with threadpool_limits(1):
        courses, decoder = stream_trials(model.decoder, trials)
    training = model.training.model_copy(update={"recentred": validation.score_of(courses, trials)})
    return replace(model, decoder=decoder, training=training)
