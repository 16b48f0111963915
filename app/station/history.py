"""What a home's earlier sessions offer, and what a crash left open in them."""

from contextlib import closing, suppress
from pathlib import Path

from app.errors import USER_ERRORS
from app.review.run_scoring import close_run
from app.sessions.home import Home
from app.sessions.session import Session


def recover(home: Home) -> list[Path]:
    """Score and close the runs that a crash left open. Returns their sessions' folders."""
    recovered = []
    for listed in home.sessions():
        if listed.record and any(run.status == "recording" for run in listed.record.runs):
            # It cannot be opened if another instance is still recording there.
            with suppress(*USER_ERRORS), closing(Session(listed.folder)) as session:
                for run in session.record.runs:
                    if run.status == "recording":
                        close_run(session, run, "recovered")
                recovered.append(listed.folder)
    return recovered
