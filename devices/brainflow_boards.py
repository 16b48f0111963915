"""BrainFlow's EEG boards: their names, what each needs to connect, and how each counts packets."""

from fnmatch import fnmatchcase
from functools import cache
from typing import Any, NamedTuple

from brainflow import BoardIds, BoardShim

from devices.errors import DeviceError

CONNECTION_FIELDS = (
    "serial_port",
    "mac_address",
    "ip_address",
    "ip_port",
    "serial_number",
    "other_info",
    "timeout_s",
)

# Counter steps per sample, for the boards whose counter is known to be one byte that wraps.
COUNTER_STEPS = {"synthetic": 1, "cyton": 1, "cyton_daisy": 2, "freeeeg32": 1}


class Connection(NamedTuple):
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()


_BLUETOOTH = ("mac_address", "serial_number", "timeout_s")
# The first pattern that fits. A board that none fits is offered every field.
_CONNECTIONS = {
    "synthetic": Connection(()),
    "playback": Connection(("file", "master_board")),
    "streaming": Connection(("ip_address", "ip_port", "master_board")),
    "*_wifi": Connection(("ip_port",), ("ip_address", "timeout_s")),
    "cyton*": Connection(("serial_port",)),
    "freeeeg*": Connection(("serial_port",)),
    "ironbci*": Connection(("serial_port",)),
    "neuropawn*": Connection(("serial_port",), ("other_info",)),
    "ganglion": Connection(("serial_port",), ("mac_address", "timeout_s")),
    "*_bled": Connection(("serial_port",), ("mac_address", "other_info", "timeout_s")),
    "ganglion_native": Connection((), _BLUETOOTH),
    "muse*": Connection((), (*_BLUETOOTH, "other_info")),
    "brainbit": Connection((), ("serial_number", "timeout_s")),
    "unicorn": Connection((), ("serial_number",)),
}


@cache
def boards() -> dict[str, int]:
    """The boards with EEG channels, by the name that a spec uses. Asking opens none of them."""
    BoardShim.disable_board_logger()
    found = {"synthetic": BoardIds.SYNTHETIC_BOARD.value}
    for board in sorted(BoardIds, key=lambda board: board.name):
        if board.value >= 0 and BoardShim.get_board_descr(board.value).get("eeg_channels"):
            found[board.name.lower().replace("_board", "")] = board.value
    return found | {
        "playback": BoardIds.PLAYBACK_FILE_BOARD.value,
        "streaming": BoardIds.STREAMING_BOARD.value,
    }


def board_id(name: str) -> int:
    if name not in boards():
        raise DeviceError(f"BrainFlow has no EEG board called {name!r}. `rolandic devices` lists the boards.")
    return boards()[name]


def board_rows(name: str) -> dict[str, Any]:
    """BrainFlow's description of which row of a board's data holds what."""
    return BoardShim.get_board_descr(board_id(name))


def boards_with_columns(count: int) -> dict[str, dict[str, Any]]:
    return {name: rows for name in boards() if (rows := board_rows(name)).get("num_rows") == count}


def connection(name: str) -> Connection:
    fitting = (needs for pattern, needs in _CONNECTIONS.items() if fnmatchcase(name, pattern))
    return next(fitting, Connection((), CONNECTION_FIELDS))


def describe(name: str) -> str:
    if "master_board" in connection(name).required:
        return "passes on the signal of another board"
    board = board_rows(name)
    return f"{len(board['eeg_channels'])} channels at {board['sampling_rate']} Hz"
