"""Ask where to save an export or a report, remember that folder, and say how an export went."""

from collections.abc import Sequence
from pathlib import Path

from PyQt6.QtWidgets import QFileDialog, QWidget

from app.sessions.preferences import Preferences
from app.ui.widgets.messages import Notice

_PREFERENCE = "output folder"


def last_output_folder(preferences: Preferences) -> str:
    """Return the folder of the last export or report, or the user's home folder if there has been none."""
    return preferences.get(_PREFERENCE, str(Path.home()))


def remember_output_folder(preferences: Preferences, folder: Path) -> None:
    """Make `folder` the place where the next prompt for an export or a report starts."""
    preferences.set(_PREFERENCE, str(folder))


def ask_export_folder(parent: QWidget, preferences: Preferences, title: str) -> Path | None:
    """Ask for the folder to export to, remember it, and return it. Return None if the user cancels."""
    chosen = QFileDialog.getExistingDirectory(parent, title, last_output_folder(preferences))
    if not chosen:
        return None
    folder = Path(chosen)
    remember_output_folder(preferences, folder)
    return folder


def show_export_result(notice: Notice, folder: Path, warnings: Sequence[str]) -> None:
    """Say in `notice` that an export was written to `folder`, with a line for each warning."""
    notice.say("\n".join([f"Exported to {folder}", *warnings]), "warning" if warnings else "good")
