"""Train a model and validate it, for the window and the command line alike."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from app.errors import AppError
from app.sessions.models import Model, Training
from app.training.epochs import collect
from app.training.selection import Selection, selection_of
from classifiers.decoder import DecoderSettings, Progress, span, unwatched
from classifiers.registry import kind_named, method
from classifiers.stream import stream_trials
from classifiers.validation.cross_validation import score_of
from paradigms.protocol import Protocol
from paradigms.protocol.abilities import CompanionDecoder

_VALIDATED, _CHECKED = 0.5, 0.9  # the progress after each part


def train(
    paths: Sequence[Path],
    selection: Selection,
    decoder: str,
    settings: DecoderSettings | None = None,
    *,
    subject: str = "",
    rivals: Sequence[str] = (),
    progress: Progress = unwatched,
) -> Model:
    """Cross-validate a decoder on some recordings, run the eye and muscle checks, and fit the final model.

    The final fit uses all usable trials, but a cued decoder leaves out those with artefacts. `decoder` is a name in the
    registry. `rivals` names other decoders, which a hybrid calibration cross-validates too, for comparison.
    """
    chosen = method(decoder)
    kind = kind_named(chosen.kind)
    if settings is None:
        settings = chosen.settings()
    collected = collect(paths, replace(selection, kind=kind.name, decoder=decoder))
    checker = collected.checker
    others = [method(name) for name in rivals if name != decoder]
    with threadpool_limits(1):
        validated = kind.validate(chosen, settings, collected.trials, others, span(progress, 0, _VALIDATED))
        controls = checker.controls()
        if validated.score.above_chance:
            controls = checker.with_validation(controls, chosen, settings, span(progress, _VALIDATED, _CHECKED))
        fitted = kind.fit(chosen, settings, collected.trials, span(progress, _CHECKED, 1))
    warnings = collected.warnings
    others_ids = sorted(collected.subjects - {subject})
    if subject and others_ids:
        warnings = [*warnings, f"Some of the recordings are another subject's: {', '.join(others_ids)}."]
    training = Training(
        decoder=decoder,
        settings=settings.model_dump(mode="json"),
        subject=subject,
        events=dict(selection.events),
        simulated=collected.simulated,
        score=validated.score,
        controls=controls,
        unusable_trials=collected.unusable_trials,
        unusable_channels=collected.unusable_channels,
        warnings=warnings,
    )
    return Model(fitted, training, validated.results, validated.held_out, collected.fingerprints)


def train_for(
    protocol: Protocol,
    paths: Sequence[Path],
    decoder: str,
    settings: DecoderSettings | None = None,
    *,
    subject: str = "",
    progress: Progress = unwatched,
) -> Model:
    """Train the model that a protocol needs, on the recordings at `paths`.

    Some protocols run a second decoder, such as imagery that confirms a P300 selection. That decoder is trained too,
    and becomes the model's `companion`.
    """
    if not paths:
        raise AppError("No trial was recorded, so there is nothing to train on.")
    model = train(
        paths, selection_of(protocol), decoder, settings, subject=subject, rivals=protocol.decoders, progress=progress
    )
    if (second := protocol.find_ability(CompanionDecoder)) is None:
        return model
    selection = Selection(second.cues, second.window_s)
    its_settings = method(second.decoder).settings.model_validate(second.decoder_settings)
    companion = train(paths, selection, second.decoder, its_settings, subject=subject, progress=span(progress, 1, 1))
    return replace(model, companion=companion)


def recentre(model: Model, paths: Sequence[Path], selection: Selection) -> Model:
    """Adapt a model to the drift of the signal in today's recordings, and return it with its score on them.

    The labels serve only to weigh the classes equally and to score the model. Trials that the model was trained on are
    left out.
    """
    trials = collect(paths, selection, model.decoder.layout, model.fingerprints).trials
    with threadpool_limits(1):
        probabilities, decoder = stream_trials(model.decoder, trials, cued=True)
    training = model.training.model_copy(update={"recentred": score_of(probabilities, trials)})
    return replace(model, decoder=decoder, training=training)
