"""Check a session's scored feedback runs for eye movement and muscle activity."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from app.errors import AppError
from app.sessions.models import Model, load_model
from app.sessions.protocols import adapting_of
from app.sessions.session import RunRecord, runs_of_latest_condition
from app.training.epochs import collect
from app.training.selection import Selection, selection_of
from classifiers.adaptation.interface import AS_USUAL, Adapting
from classifiers.controls.results import Controls
from classifiers.decoder import Progress, unwatched
from classifiers.errors import DecoderError
from classifiers.registry import method
from classifiers.validation.metrics import Score
from devices.readers import read_recording
from paradigms.protocol.abilities import CompanionDecoder


def check_feedback(
    folder: Path, runs: Sequence[RunRecord], progress: Progress = unwatched
) -> list[tuple[Score, Controls]]:
    """Replay a session's latest feedback runs, and return each decoder's score with its eye and muscle checks.

    The runs are those of `runs_of_latest_condition`. The decoder that drove them comes first. A second decoder that ran
    beside it, such as imagery that confirms a P300 selection, comes next. The list ends before a decoder whose trials
    allow no check, as when a class has none. A model or a recording that cannot be read raises one of `USER_ERRORS`,
    because then the check has failed to run.
    """
    scored = [run for run in runs_of_latest_condition(runs) if run.model]
    if not scored:
        return []
    paths, protocol = [folder / run.file for run in scored], scored[-1].settings
    loaded = {name: load_model(folder / str(name)) for name in dict.fromkeys(run.model for run in scored)}
    models = [loaded[run.model] for run in scored]
    companions = [model.companion for model in models if model.companion]
    progress(0.1)
    found = []
    try:
        found.append(_check(paths, selection_of(protocol), models, [adapting_of(r.settings) for r in scored]))
        if (second := protocol.find_ability(CompanionDecoder)) and len(companions) == len(models):
            progress(0.6)
            found.append(_check(paths, Selection(second.cues, second.window_s), companions, [AS_USUAL] * len(paths)))
    except (AppError, DecoderError):
        _raise_if_damaged(paths)
    progress(1)
    return found


def _raise_if_damaged(paths: Sequence[Path]) -> None:
    """Raise `AppError` if reading one of the files gives a warning.

    Trials may then be lacking only because the file is cut or damaged, as while it is being copied.
    """
    for path in paths:
        if warnings := read_recording(path).warnings:
            raise AppError(f"{path.name}: {warnings[0]}")


def _check(
    paths: Sequence[Path], selection: Selection, models: Sequence[Model], adapting: Sequence[Adapting]
) -> tuple[Score, Controls]:
    """Replay each file through its own model, and return the score of all files with the eye and muscle checks.

    `models` and `adapting` have one entry for each file. Trials that the first model was trained on are left out.
    """
    as_used = replace(selection, corrected=False, decoder=models[0].training.decoder)
    checker = collect(paths, as_used, seen=models[0].fingerprints).checker
    decoders = [(model.decoder, how) for model, how in zip(models, adapting, strict=True)]
    with threadpool_limits(1):
        return checker.replayed(decoders, reads_slow=any(map(_reads_slow, models)))


def _reads_slow(model: Model) -> bool:
    """Return whether a model may read the slow potential, the signal below 5 Hz in which eye movement shows.

    A calibrated model that has no stored eye and muscle checks counts as reading it, whatever its method says.
    """
    chosen = method(model.training.decoder)
    settings = chosen.settings.model_validate(model.training.settings)
    return (model.training.is_calibrated and model.training.controls is None) or chosen.reads_slow_potential(settings)
