"""The command `rolandic decode`, which streams a recording through a model and writes the output as CSV."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.file_options import reads_files
from app.cli.output import (
    JsonOption,
    check_output,
    emit,
    is_the_word,
    progress_bar,
    split_list,
    warn,
)
from app.cli.train import parse_events_option
from app.errors import AppError

if TYPE_CHECKING:
    from app.sessions.models import Model
    from classifiers.adaptation.interface import Adapting
    from devices.readers.hints import Hints
    from devices.recording import Recording

Rows = list[list[object]]


def _starter(recording: "Recording", classes: Sequence[str]) -> "Model":
    """Return the built-in (starter) model for a recording's working EEG channels, and print any remarks on it."""
    from app.review.summaries.model_summary import remarks
    from app.training.starter_model import WINDOW_S, starter_model
    from classifiers.trials import Layout

    rows = [row for row, is_eeg in enumerate(recording.is_eeg) if is_eeg]
    offered = Layout(recording.sfreq, tuple(recording.channels[row] for row in rows), tuple(classes), WINDOW_S)
    model = starter_model(offered, recording.signal[rows])
    warn(*remarks(model))
    return model


def _starter_classes(option: str, told: dict[str, str]) -> Sequence[str]:
    """Return the built-in model's classes: those of `--classes`, or else of `--events`, or else left and right.

    `option` is the text of `--classes`. `told` holds the class of each event label, from `--events`.
    """
    if named := split_list(option):
        return named
    return list(dict.fromkeys(told.values())) if told else ["left", "right"]


def _cued_rows(
    model: "Model",
    recording: "Recording",
    labels: Sequence[str],
    told: dict[str, str],
    adapting: "Adapting",
    chunk: int,
) -> tuple[Rows, int]:
    """Decode the trials that start at events with these `labels`. Return the CSV rows, and the number of trials.

    Each decoder update gives a row: its trial, its time in seconds, and the class probabilities. `told` maps labels to
    the classes that the model is told after each decision, and may be empty. `chunk` is the number of samples that are
    decoded at a time.
    """
    from app.training import file_decoding

    samples = file_decoding.cue_samples(recording, labels)
    warn(*file_decoding.seen_remarks(model, recording, samples))
    if adapting.drift and not told:
        warn(*file_decoding.repeat_remarks(model, recording, labels))
    classes = file_decoding.told_classes(model, recording, told)
    stream = file_decoding.cued_stream(model, recording, samples, adapting, classes)
    with progress_bar("Decoding") as progress:
        streamed = file_decoding.stream_recording(stream, recording, chunk, progress)
        updates = sorted((update for update in streamed if update.trial >= 0), key=lambda update: update.trial)
    warn(*file_decoding.undecided_remarks(updates, len(samples)))
    return [[u.trial, round(u.time_s, 6), *u.probabilities.tolist()] for u in updates], len(samples)


def _uncued_rows(model: "Model", recording: "Recording", adapting: "Adapting", chunk: int) -> Rows:
    """Decode a recording without cues, `chunk` samples at a time, and return a CSV row for each decoder update.

    A row has an empty trial column, the time in seconds from the file's start, and the class probabilities.
    """
    from app.training.file_decoding import decode_uncued

    with progress_bar("Decoding") as progress:
        updates = decode_uncued(model, recording, chunk, adapting, progress)
        return [["", round(u.sample / recording.sfreq, 6), *u.probabilities.tolist()] for u in updates]


@reads_files
def decode(
    model: Annotated[Path, typer.Argument(help="A model file, or starter for the built-in one.")],
    file: Path,
    out: Annotated[Path, typer.Option(help="The CSV file to write.")],
    cues: Annotated[str, typer.Option(help="The events that start a trial, such as 769,770 or 783.")] = "",
    events: Annotated[
        str, typer.Option(help="In place of --cues, as in 769=left,770=right: tell each class after its decision.")
    ] = "",
    learn: Annotated[bool, typer.Option("--learn", help="With --events: learn from each trial.")] = False,
    drift: Annotated[bool | None, typer.Option(help="Correct for drift.", show_default="yes")] = None,
    classes: Annotated[str, typer.Option(help="The starter's, such as right,rest.", show_default="left,right")] = "",
    chunk: Annotated[int, typer.Option(min=1, help="Samples at a time. The output does not depend on it.")] = 1024,
    as_json: JsonOption = False,
    *,
    hints: "Hints",
) -> None:
    """Stream a recording through a model. No trial's label is used before its decision."""
    from app.sessions.files import replacing
    from app.sessions.models import load_model
    from app.sessions.protocols import adapting_of
    from app.training import file_decoding
    from classifiers.adaptation.interface import Adapting
    from devices.readers import read_recording

    starter = is_the_word(model, "starter")
    told = parse_events_option(events) if events else {}
    _check_flags(cues=bool(cues), events=bool(told), learn=learn, classes_in_vain=bool(classes) and not starter)
    check_output(out, [model, file])
    saved = None if starter else load_model(model)
    recording = read_recording(file, hints)
    warn(*recording.warnings)
    loaded = saved if saved else _starter(recording, _starter_classes(classes, told))
    if learn:
        loaded.check_can_learn()
    labels = split_list(cues) if cues else tuple(told)
    adapting = Adapting(drift=drift is not False, learn=learn)
    live = file_decoding.protocol_if_driven(loaded, file) if cues and drift is None else None
    if live and set(labels) == set(live.cues):
        told, adapting = live.cues, adapting_of(live)
        warn("The model drove this run, so it is played as it was live: each class is told after its decision.")
    warn(*file_decoding.recording_warnings(loaded, recording, labels))
    if labels:
        rows, n_trials = _cued_rows(loaded, recording, labels, told, adapting, chunk)
    else:
        rows, n_trials = _uncued_rows(loaded, recording, adapting, chunk), 0
    names = loaded.decoder.layout.classes
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([["trial", "time", *(f"p_{name}" for name in names)], *rows])
    with replacing(out) as table:
        table.write(text.getvalue().encode())
    data = {"file": str(out), "n_trials": n_trials, "n_rows": len(rows), "classes": names}
    emit(data, [f"Wrote {len(rows)} rows to {out}."], as_json=as_json)


def _check_flags(*, cues: bool, events: bool, learn: bool, classes_in_vain: bool) -> None:
    """Raise `AppError` for a combination of options that makes no sense.

    `cues`, `events` and `learn` say whether those options were given. `classes_in_vain` says that `--classes` was given
    with a saved model, which has its own classes.
    """
    if cues and events:
        raise AppError("Give either --cues, which uses no label, or --events.")
    if learn and not events:
        raise AppError("--learn needs each trial's class. Name them with --events, as in 769=left,770=right.")
    if classes_in_vain:
        raise AppError("--classes is for the starter model. A saved model has its own.")
