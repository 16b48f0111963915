"""The command `evaluate`, which compares decoders on the same trials."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.file_options import reads_files
from app.cli.output import (
    JsonOption,
    emit,
    progress_bar,
    split_list,
    table,
    warn,
)
from app.cli.train import ChannelsOption, EventsOption, WindowOption, parse_selection
from app.errors import AppError

if TYPE_CHECKING:
    from devices.readers.hints import Hints

_EYES_OR_MUSCLE_WARNING = (
    "The cue shows in {}, so a score may rest on that. `rolandic train` says whether it stands without."
)
_COLUMNS = {
    "n_trials": ("trials", "{:d}"),
    "accuracy": ("accuracy", "{:.1%}"),
    "chance_limit": ("chance limit", "{:.1%}"),
    "undecided": ("undecided", "{:.0%}"),
    "correct": ("correct", "{:.0%}"),
    "wrong": ("wrong", "{:.0%}"),
    "unknown": ("unknown", "{:.0%}"),
    "kappa": ("kappa", "{:.2f}"),
    "auc": ("AUC", "{:.3f}"),
    "min_error": ("min. error", "{:.1%}"),
    "max_information": ("MI (bit)", "{:.2f}"),
    "steepness": ("MI/s", "{:.2f}"),
    "bits_per_minute": ("bit/min", "{:.1f}"),
}


def spread_test_files(arguments: Sequence[str]) -> Iterator[str]:
    """Yield the arguments with `--test A B` rewritten as `--test A --test B`, since an option takes only one value."""
    files_seen: int | None = None
    for argument in arguments:
        if argument == "--test":
            files_seen = 0
        elif argument.startswith("--test="):
            files_seen = 1
        elif argument.startswith("-"):
            files_seen = None
        elif files_seen is not None:
            if files_seen:
                yield "--test"
            files_seen += 1
        yield argument


@reads_files
def evaluate(
    files: Annotated[list[Path], typer.Argument(help="Recordings, or folders of sessions.")],
    test: Annotated[
        list[Path] | None, typer.Option(metavar="FILE...", help="Test on these.", show_default="cross-validation")
    ] = None,
    decoder: Annotated[str, typer.Option(metavar="NAME,...", help="The decoders to compare.")] = "auto",
    events: EventsOption = "",
    window: WindowOption = "",
    channels: ChannelsOption = "",
    subject_pattern: Annotated[
        str | None, typer.Option(metavar="REGEX", help="Finds the subject in a file's name, such as ^B..")
    ] = None,
    jobs: Annotated[int, typer.Option(min=-1, help="Processes to use; -1 for every core.")] = 1,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    as_json: JsonOption = False,
    *,
    hints: "Hints",
) -> None:
    """Compare decoders on the same trials."""
    from app.review.summaries.feedback_summary import SIMULATED
    from app.review.verdict.eyes_and_muscle import clear_followers, controls_data
    from app.training import evaluation
    from classifiers.registry import kind_named

    decoders = split_list(decoder)
    selection = parse_selection(decoders, events, window, channels, hints)
    subjects = evaluation.by_subject(files, test or [], subject_pattern, selection.kind)
    with progress_bar("Evaluating") as progress:
        rows = evaluation.evaluate(
            subjects, selection, decoders, jobs=jobs or 1, scheduler=scheduler, progress=progress
        )
    if all("error" in row for row in rows):
        raise AppError(rows[0]["error"])
    means = evaluation.means(rows)
    comparisons = evaluation.comparisons(rows)
    for row in rows:
        row.pop("hits", None)
        controls = row["controls"]
        row["controls"] = controls_data(controls)
        row["warnings"] = [
            *row["warnings"],
            *(_EYES_OR_MUSCLE_WARNING.format(source) for source in clear_followers(controls)),
        ]
    shown: list[dict[str, Any]] = [row for row in rows if "error" not in row]
    if len(subjects) > 1:
        shown += [{"subject": "mean ± SD", "decoder": name, **mean} for name, mean in means.items()]
    columns = {key: column for key, column in _COLUMNS.items() if key in shown[0]}
    cells = [[row["subject"], row["decoder"], *(_cell(row, key) for key in columns)] for row in shown]
    warn(*(f"{row['subject']}, {row['decoder']}: {row['error']}" for row in rows if "error" in row))
    remarks = {row["subject"]: row["warnings"] for row in rows}
    warn(*(f"{subject}: {line}" if len(remarks) > 1 else line for subject in remarks for line in remarks[subject]))
    if note := kind_named(selection.kind).measures_note:
        warn(note)
    if any(row["simulated"] for row in rows):
        warn(SIMULATED)
    validation = "test files" if test else "cross-validation"
    data = {"validation": validation, "results": rows, "mean": means, "comparisons": comparisons}
    lines = table(["subject", "decoder", *(title for title, _ in columns.values())], cells)
    emit(data, [*lines, *map(_comparison_line, comparisons)], as_json=as_json)


def _cell(row: dict[str, Any], key: str) -> str:
    """Format one measure of a result row for the table, with its standard deviation if the row has one.

    The chance limit is always shown without a standard deviation.
    """
    form = _COLUMNS[key][1]
    sd = row.get(f"{key}_sd")
    if sd is None or key == "chance_limit":
        return form.format(row[key])
    return f"{form.format(row[key])} ± {form.format(sd)}"


def _comparison_line(found: dict[str, Any]) -> str:
    """Return a line on the difference in accuracy between two decoders, with its p-value."""
    sd = "" if found["difference_sd"] is None else f" ± {100 * found['difference_sd']:.1f}"
    first, second = found["decoders"]
    return f"{first} − {second}: {100 * found['difference']:+.1f}{sd} points, p = {found['p']:.3f} ({found['test']})."
