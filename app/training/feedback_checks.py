"""The eye and muscle checks of a session's scored feedback."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from app.errors import USER_ERRORS
from app.sessions.models import Model, load_model
from app.sessions.protocols import adapting_of
from app.sessions.session import RunRecord, latest_alike
from app.training.epochs import collect
from app.training.selection import Selection, selection_of
from classifiers.adaptation import AS_USUAL, Adapting
from classifiers.controls.result import Controls
from classifiers.metrics import Score
from classifiers.registry import method


def check_feedback(folder: Path, runs: Sequence[RunRecord]) -> list[tuple[Score, Controls]]:
    """For the decoder that drove the runs, then for its companion: its score on them and their checks.

    One whose trials or model cannot be read is left out.
    """
    scored, found = [run for run in latest_alike(runs) if run.model], []
    if not scored:
        return []
    paths, protocol = [folder / run.file for run in scored], scored[-1].settings
    with suppress(*USER_ERRORS):
        loaded = {name: load_model(folder / str(name)) for name in {run.model for run in scored}}
        models = [loaded[run.model] for run in scored]
        found.append(_check(paths, selection_of(protocol), models, [adapting_of(r.settings) for r in scored]))
        companions = [model.companion for model in models if model.companion]
        if (second := protocol.companion) and len(companions) == len(models):
            found.append(_check(paths, Selection(second.cues, second.window_s), companions, [AS_USUAL] * len(paths)))
    return found


def _check(
    paths: Sequence[Path], selection: Selection, models: Sequence[Model], adapting: Sequence[Adapting]
) -> tuple[Score, Controls]:
    checker = collect(paths, replace(selection, corrected=False), seen=models[0].sketches).checker
    decoders = [(model.decoder, how) for model, how in zip(models, adapting, strict=True)]
    with threadpool_limits(1):
        return checker.replayed(decoders, reads_slow=any(map(_reads_slow, models)))


def _reads_slow(model: Model) -> bool:
    """A model from before the checks may, whatever its decoder does now."""
    chosen = method(model.training.decoder)
    settings = chosen.settings.model_validate(model.training.settings)
    return (model.training.is_calibrated and model.training.controls is None) or chosen.reads_slow_potential(settings)
