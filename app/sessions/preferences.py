"""Remember the user's last choices, and each device's montage, in the home's `preferences.json`."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from app.errors import USER_ERRORS
from app.sessions.files import parse_json, write_json

PREFERENCES_FORMAT = 1


class Preferences:
    """A stored mapping of remembered choices. They are conveniences, so a damaged or unwritable file is ignored."""

    def __init__(self, home: Path) -> None:
        self._path = home / "preferences.json"
        self._values = self._read()

    def _read(self) -> dict[str, Any]:
        with suppress(*USER_ERRORS):
            return parse_json(self._path.read_bytes(), self._path.name, PREFERENCES_FORMAT)
        return {}

    def get(self, key: str, default: Any = None) -> Any:
        """Return the stored value, or `default` if there is no value or its type is not the default's type."""
        value = self._values.get(key, default)
        return value if default is None or isinstance(value, type(default)) else default

    def set(self, key: str, value: Any) -> None:
        """Store a value, which must be JSON data, and write the file at once."""
        if self._values.get(key) == value:
            return
        # Read again first, so that what another instance has saved meanwhile is kept.
        self._values |= self._read() | {"format_version": PREFERENCES_FORMAT, key: value}
        with suppress(*USER_ERRORS):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            write_json(self._path, self._values)
