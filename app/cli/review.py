"""The commands `report`, `export` and `import`, which work on stored sessions."""

from collections import Counter
from contextlib import closing
from dataclasses import asdict
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.file_options import reads_files
from app.cli.output import (
    HomeOption,
    JsonOption,
    check_output,
    emit,
    progress_bar,
    warn,
)
from app.errors import USER_ERRORS, AppError, explain

if TYPE_CHECKING:
    from devices.readers.hints import Hints


def _session_folder(path: Path) -> Path:
    """Return the session's folder that `path` names, directly or by its `session.json`. Raises if it is no session."""
    from app.sessions.session import SESSION_FILE

    folder = path.parent if path.name == SESSION_FILE else path
    if not (folder / SESSION_FILE).is_file():
        raise AppError(
            f"{path} is not a session: it has no {SESSION_FILE}. `rolandic import` makes one of a recording."
        )
    return folder


def report(
    session: Annotated[Path, typer.Argument(help="A session's folder; or a subject's, for their progress.")],
    out: Annotated[Path, typer.Option(help="An .html or .pdf file.")],
    as_json: JsonOption = False,
) -> None:
    """Write the report of a session, or of a subject's progress."""
    from app.review.reports.html_and_pdf import check_report_name, write_report
    from app.review.reports.session_report import session_data, session_document
    from app.sessions.home import sessions_in
    from app.station.review.reviews import review_progress, review_session

    check_report_name(out)
    sessions = sessions_in(session)
    folder = None if sessions else _session_folder(session)
    check_output(out)
    data: dict[str, Any] = {}
    with progress_bar("Writing the report") as progress:
        if folder:
            found = review_session(folder, progress)
            document = session_document(found)
            data = session_data(found)
        else:
            document = review_progress(sessions, progress)
        warn(*write_report(document, out))
    emit(data | {"file": str(out)}, [f"Wrote {out}."], as_json=as_json)


def export(
    session: Annotated[Path, typer.Argument(help="A session's folder, a subject's, or the home.")],
    form: Annotated[str, typer.Option("--format", help="bids, edf, fif or csv.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")],
    as_json: JsonOption = False,
) -> None:
    """Export a session, a subject or the whole home for other programs."""
    from app.review.export import session_export
    from app.sessions.home import sessions_in
    from app.station.review.reviews import export_sessions

    sessions = sessions_in(session) or sessions_in(session, "[!.]*/*")
    with progress_bar("Exporting") as progress:
        if sessions:
            written, warnings = export_sessions(sessions, form.lower(), out, progress)
        else:
            written, warnings = session_export.export(_session_folder(session), form.lower(), out, progress)
    warn(*warnings)
    emit(
        {"files": list(map(str, written)), "warnings": warnings},
        (f"Wrote {path}." for path in written),
        as_json=as_json,
    )


def _parse_date(text: str) -> datetime:
    """Return the time that `--date` gives, in the local time zone unless the text names a zone."""
    try:
        when = datetime.fromisoformat(text)
    except ValueError as error:
        raise AppError(f"--date is {text!r}, but must be a date such as 2026-03-14 or 2026-03-14T09:30.") from error
    if not 1970 < when.year <= datetime.now().year or when.date() > (datetime.now() + timedelta(days=1)).date():
        raise AppError(f"--date is {text!r}, but must lie between 1971 and today.")
    return when if when.tzinfo else when.astimezone()


@reads_files
def import_(
    files: list[Path],
    subject: Annotated[str, typer.Option(metavar="ID", help="A pseudonymous code.")],
    events: Annotated[str, typer.Option(help="Such as T1=left,T2=right.", show_default="a suggestion")] = "",
    imagery_s: Annotated[float, typer.Option("--seconds", min=1, max=30, help="How long imagery lasts.")] = 4.0,
    date: Annotated[
        str, typer.Option(help="When it was recorded, as 2026-03-14 or 2026-03-14T09:30.", show_default="the file's")
    ] = "",
    train: Annotated[bool, typer.Option(help="Score the session by training on it.")] = True,
    home: HomeOption = None,
    as_json: JsonOption = False,
    *,
    hints: "Hints",
) -> None:
    """Make a session of recordings from elsewhere."""
    from app.cli.train import parse_events_option
    from app.review.summaries.model_summary import eye_and_muscle_lines
    from app.review.verdict.eyes_and_muscle import cautions
    from app.sessions.home import Home
    from app.sessions.models import load_model
    from app.sessions.session import Session
    from app.station.review.importing import import_cautions, import_recordings, score_session, suggested_events
    from app.station.review.reviews import session_verdict
    from app.training.selection import noting_no_cues
    from devices.readers import read_recording, recordings_of

    when = _parse_date(date) if date else None
    recordings = [(path.name, read_recording(path, hints)) for path in recordings_of(files)]
    counts = sum((recording.event_counts for _, recording in recordings), Counter[str]())
    cues = parse_events_option(events) if events else suggested_events(counts)
    folder = import_recordings(Home(home), subject.strip(), recordings, cues, imagery_s, date=when)
    warn(*import_cautions([recording for _, recording in recordings], subject.strip()))
    for name, recording in recordings:
        warn(*(f"{name}: {warning}" for warning in noting_no_cues(recording, cues).warnings))
    if not events:
        if guess := ",".join(f"{label}={name}" for label, name in cues.items()):
            warn(f"Took the cues to be {guess}; --events overrules that.")
        else:
            warn("No cues were recognised; name them with --events.")
    with closing(Session(folder)) as session:
        try:
            if train and cues:
                with progress_bar("Training") as progress:
                    score_session(session, progress)
        except USER_ERRORS as error:
            warn(f"Imported, but not scored. {explain(error)}")
    record = session.record
    verdict = session_verdict(folder)
    data: dict[str, Any] = {
        "session": str(folder),
        "events": cues,
        "date": record.started.isoformat() if record.date_known else None,
        **verdict.as_json(),
        "calibration": None,
    }
    lines = []
    if not record.date_known:
        warn("The files do not say when they were recorded, so the session stays out of progress. Give --date.")
    if own := record.own_model:
        model = load_model(folder / own.file)
        data |= {"calibration": asdict(own.score), "cautions": eye_and_muscle_lines(model, cautions)}
        lines = [f"Cross-validated accuracy: {own.score}.", *eye_and_muscle_lines(model)]
    emit(data, [*lines, f"{verdict.title}.", f"Saved in {folder}"], as_json=as_json)
