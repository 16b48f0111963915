"""The command `train`, and the flags that select trials, which other commands share."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.file_options import reads_files
from app.cli.output import (
    JsonOption,
    check_output,
    emit,
    progress_bar,
    split_list,
    warn,
)
from app.errors import AppError
from paradigms.markers import parse_events

if TYPE_CHECKING:
    from app.sessions.models import Model
    from app.training.selection import Selection
    from devices.readers.hints import Hints

EventsOption = Annotated[
    str, typer.Option(help="Which event cues which class.", show_default="769=left,770=right for imagery")
]
WindowOption = Annotated[
    str, typer.Option(help="START:END in seconds from the cue.", show_default="0:4; 0:0.8 for flashes")
]
ChannelsOption = Annotated[str, typer.Option(help="Such as C3,C4.", show_default="every usable EEG channel")]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="A setting of the decoder; may be repeated."),
]
# Scripts find these JSON keys whatever the decoder. The decoder's kind fills in the keys that apply to it.
_KEYS_OF_EVERY_KIND: dict[str, Any] = {
    "min_error": None,
    "max_information": None,
    "artefact_trials": [],
    "auc": None,
    "shares": {},
    "by_round": {},
    "triples": [],
}


def parse_events_option(text: str) -> dict[str, str]:
    """Return the class of each event from the text of `--events`, such as `769=left,770=right`."""
    try:
        return parse_events(text)
    except ValueError as error:
        raise AppError(f"--events: {error}.") from error


def parse_selection(decoders: Sequence[str], events: str, window: str, channels: str, hints: "Hints") -> "Selection":
    """Return the selection of trials that `--events`, `--window` and `--channels` ask for.

    Empty `events` or an empty `window` stand for the default of this kind of decoder, such as imagery. Raises
    `AppError` if the decoders are of different kinds.
    """
    from app.training.selection import Selection
    from classifiers.registry import kind_named, method

    kinds = {name: method(name).kind for name in decoders or [""]}
    if len(set(kinds.values())) > 1:
        mixed = ", ".join(f"{name} is {kind}" for name, kind in kinds.items())
        raise AppError(f"These decoders read different kinds of trial: {mixed}. Evaluate each kind by itself.")
    kind = kind_named(kinds[decoders[0]])
    classes = parse_events_option(events or kind.default_events)
    try:
        start_s, end_s = map(float, window.split(":")) if window else kind.default_window_s
    except ValueError as error:
        raise AppError(f"--window is {window!r}, but must be START:END in seconds, as in 0:4 or 0.5:3.5.") from error
    return Selection(classes, (start_s, end_s), split_list(channels), kind.name, hints)


@reads_files
def train(
    files: list[Path],
    out: Annotated[Path, typer.Option(help="The model file to write.")],
    decoder: Annotated[str, typer.Option(help="auto, bayes, csp, riemann, hmm, erp, swlda, tracker, …")] = "auto",
    events: EventsOption = "",
    window: WindowOption = "",
    channels: ChannelsOption = "",
    setting: SetOption = None,
    as_json: JsonOption = False,
    *,
    hints: "Hints",
) -> None:
    """Fit a decoder to recordings, and cross-validate it."""
    from app.sessions.models import save_model
    from app.settings import validated
    from app.training import fitting
    from classifiers.registry import method
    from devices.readers import recordings_of

    selection = parse_selection([decoder], events, window, channels, hints)
    if decoder == "auto" and set(selection.classes) == {"target", "nontarget"}:
        warn("auto decodes imagery. For flashes, add --decoder erp.")
    values = {name: value for name, _, value in (text.partition("=") for text in setting or ())}
    settings = validated(method(decoder).settings, values, "--set")
    check_output(out, files)
    with progress_bar("Training") as progress:
        model = fitting.train(recordings_of(files), selection, decoder, settings, progress=progress)
    save_model(model, out)
    _report_training(model, out, as_json=as_json)


def _report_training(model: "Model", out: Path, *, as_json: bool) -> None:
    """Print the score and the verdict of a model that was just trained and saved to `out`."""
    from app.review.summaries.feedback_summary import SIMULATED
    from app.review.summaries.model_summary import eye_and_muscle_lines, remarks
    from app.review.verdict.evidence import judge_model
    from app.review.verdict.eyes_and_muscle import cautions, controls_data

    training = model.training
    layout = model.decoder.layout
    verdict = judge_model(model)
    data = asdict(training.score) | {
        "model": str(out),
        "decoder": training.decoder,
        "classes": layout.classes,
        "channels": layout.channels,
        **verdict.as_json(),
        "advice": verdict.advice,
        "controls": controls_data(training.controls),
        "cautions": eye_and_muscle_lines(model, cautions),
        **training.model_dump(include={"unusable_trials", "unusable_channels", "simulated", "warnings"}),
        **_KEYS_OF_EVERY_KIND,
        **model.results.as_json(),
    }
    warn(*remarks(model))
    if training.simulated:
        warn(SIMULATED)
    lines = [
        f"Cross-validated accuracy: {training.score}.",
        *eye_and_muscle_lines(model),
        f"{verdict.title}. {verdict.advice}",
        model.decoder.explain().summary,
        *model.results.lines(),
        f"Saved to {out}.",
    ]
    emit(data, lines, as_json=as_json)
