"""BrainFlow's library and its EEG boards: their names, what each needs to connect, and how they differ."""

from collections.abc import Callable
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache, partial
from importlib.resources import files
from typing import Any, NamedTuple

from devices.drivers import loading_driver
from devices.errors import DeviceError
from devices.timing.sample_counters import GanglionCounter, SampleCounter

CONNECTION_FIELDS = (
    "serial_port",
    "mac_address",
    "ip_address",
    "ip_port",
    "serial_number",
    "other_info",
    "timeout_s",
)


class ConnectionFields(NamedTuple):
    """The settings of `BrainFlowDevice` that a board needs in order to connect, and those that it may use."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()


_BLUETOOTH = ("mac_address", "serial_number", "timeout_s")
# The first pattern that matches a board's name applies. A board that matches none is offered every field.
_CONNECTIONS = {
    "synthetic": ConnectionFields(()),
    "playback": ConnectionFields(("file", "master_board")),
    "streaming": ConnectionFields(("ip_address", "ip_port", "master_board")),
    "*_wifi": ConnectionFields(("ip_port",), ("ip_address", "timeout_s")),
    "cyton*": ConnectionFields(("serial_port",)),
    "freeeeg*": ConnectionFields(("serial_port",)),
    "ironbci*": ConnectionFields(("serial_port",)),
    "neuropawn*": ConnectionFields(("serial_port",), ("other_info",)),
    "ganglion": ConnectionFields(("serial_port",), ("mac_address", "other_info", "timeout_s")),
    "*_bled": ConnectionFields(("serial_port",), ("mac_address", "other_info", "timeout_s")),
    "ganglion_native": ConnectionFields((), (*_BLUETOOTH, "other_info")),
    "muse*": ConnectionFields((), (*_BLUETOOTH, "other_info")),
    "brainbit": ConnectionFields((), ("serial_number", "timeout_s")),
    "unicorn": ConnectionFields((), ("serial_number",)),
    "ant_neuro*": ConnectionFields(()),
}


class ImpedanceCommands(NamedTuple):
    """The commands that start and stop a board's impedance measurement, and how to read its result."""

    start: tuple[str, ...]
    stop: tuple[str, ...]
    kohm_per_unit: float
    stops_stream: bool = False  # the board takes commands only while it does not stream
    sent_afterwards: bool = False  # the impedances come with the EEG that follows the measurement


@dataclass(frozen=True)
class Quirks:
    """The facts about a board that BrainFlow's description lacks: its counter, unit, trigger and impedance commands."""

    counter: Callable[[], SampleCounter] | None = None  # None if the counter is absent, the driver's own, or unknown
    uv_per_unit: float = 1.0
    has_trigger: bool = False  # the first of BrainFlow's `other_channels` is a trigger channel
    options: str = ""  # the default for BrainFlow's `other_info`
    impedance: ImpedanceCommands | None = None


_BYTE = partial(SampleCounter, 256)
# The first pattern that matches a board's name applies.
_QUIRKS = {
    "synthetic": Quirks(_BYTE),
    "cyton": Quirks(_BYTE),
    "cyton_daisy": Quirks(partial(_BYTE, step=2)),
    "freeeeg32": Quirks(_BYTE),
    "ganglion_wifi": Quirks(impedance=ImpedanceCommands(("z",), ("Z",), 0.5, stops_stream=True)),
    # BrainFlow assumes firmware 3, and would decode the samples of firmware 2 wrongly without a word.
    "ganglion*": Quirks(GanglionCounter, options="fw:auto", impedance=ImpedanceCommands(("z",), ("Z",), 0.5)),
    "muse_s_athena": Quirks(),
    "muse*": Quirks(partial(SampleCounter, 1 << 16, per_packet=12)),
    "unicorn": Quirks(SampleCounter),
    "crown": Quirks(SampleCounter),
    "notion*": Quirks(SampleCounter),
    "brainbit": Quirks(
        impedance=ImpedanceCommands(
            ("CommandStartResist",), ("CommandStopResist", "CommandStartSignal"), 1e-3, sent_afterwards=True
        )
    ),
    "ant_neuro*": Quirks(
        SampleCounter,
        uv_per_unit=1e6,
        has_trigger=True,
        impedance=ImpedanceCommands(("impedance_mode:1",), ("impedance_mode:0",), 1e-3, stops_stream=True),
    ),
}
# How a name in a spec begins, and the maker's name for that. The longest beginning that matches is taken.
_MAKERS = {
    "synthetic": "Test signal (sine waves)",
    "playback": "Playback of a BrainFlow file",
    "streaming": "Stream from another BrainFlow program",
    "aavaa": "AAVAA",
    "ant_neuro_ee": "ANT Neuro eego",
    "biolistener": "BioListener",
    "brainalive": "BrainAlive",
    "brainbit": "BrainBit",
    "callibri": "BrainBit Callibri",
    "crown": "Neurosity Crown",
    "cyton": "OpenBCI Cyton",
    "cyton_daisy": "OpenBCI Cyton with Daisy",
    "enophone": "Eno Enophone",
    "explore": "Mentalab Explore",
    "freeeeg": "NeuroIDSS FreeEEG",
    "galea": "OpenBCI Galea",
    "ganglion": "OpenBCI Ganglion",
    "ironbci": "IronBCI",
    "muse": "InteraXon Muse",
    "neuropawn": "NeuroPawn",
    "notion": "Neurosity Notion",
    "ntl": "NTL",
    "ob": "OYMotion OB",
    "pieeg": "PiEEG",
    "synchroni": "Synchroni",
    "unicorn": "g.tec Unicorn",
}
_WORDS = {
    "bled": "(BLED112 dongle)",
    "native": "(built-in Bluetooth)",
    "wifi": "(WiFi)",
    "chan": "channels",
    "channels": "channels",
    "eeg": "EEG",
    "imu": "IMU",
}


@cache
def load_brainflow() -> Any:
    """Return the `brainflow` package with its native library loaded, or raise `DriverError`.

    The package is patched first, so that it also finds its libraries before Python 3.12.
    """
    with loading_driver("brainflow"):
        import brainflow

        # These modules look for their libraries with `files(__name__)`. Before Python 3.12, `files` takes only a
        # package, so BrainFlow falls back on `pkg_resources`, which setuptools no longer has. So pass the package.
        for module in (brainflow.board_shim, brainflow.data_filter, brainflow.ml_model):
            module.files = lambda _: files(brainflow)
        brainflow.BoardShim.disable_board_logger()  # the first call loads the library
    return brainflow


@cache
def boards() -> dict[str, int]:
    """Return BrainFlow's ID of each board with EEG channels, by a name such as `cyton`. No board is opened."""
    brainflow = load_brainflow()
    ids = brainflow.BoardIds
    found = {"synthetic": ids.SYNTHETIC_BOARD.value}
    for board in sorted(ids, key=lambda board: board.name):
        if board.value >= 0 and brainflow.BoardShim.get_board_descr(board.value).get("eeg_channels"):
            found[board.name.lower().replace("_board", "")] = board.value
    return found | {
        "playback": ids.PLAYBACK_FILE_BOARD.value,
        "streaming": ids.STREAMING_BOARD.value,
    }


def board_id(name: str) -> int:
    """Return BrainFlow's ID of the named board, or raise `DeviceError` if there is no such board."""
    if name not in boards():
        raise DeviceError(f"BrainFlow has no EEG board called {name!r}. `rolandic devices` lists the boards.")
    return boards()[name]


def board_rows(name: str) -> dict[str, Any]:
    """Return BrainFlow's description of a board: its sampling rate, and what each row of its data holds."""
    return load_brainflow().BoardShim.get_board_descr(board_id(name))


def boards_with_columns(count: int) -> dict[str, dict[str, Any]]:
    """Return the description of each board whose files have `count` columns, by the board's name."""
    return {name: rows for name in boards() if (rows := board_rows(name)).get("num_rows") == count}


def connection(name: str) -> ConnectionFields:
    """Return the settings that the named board needs, and may use, to connect."""
    fitting = (needs for pattern, needs in _CONNECTIONS.items() if fnmatchcase(name, pattern))
    return next(fitting, ConnectionFields((), CONNECTION_FIELDS))


def quirks(name: str) -> Quirks:
    """Return what is special about the named board, or the defaults if nothing is known."""
    return next((found for pattern, found in _QUIRKS.items() if fnmatchcase(name, pattern)), Quirks())


def title(name: str) -> str:
    """Return a board's name for people, such as `OpenBCI Ganglion (built-in Bluetooth)` for `ganglion_native`."""
    start = max(filter(name.startswith, _MAKERS), key=len, default="")
    words = (_WORDS.get(word, word.capitalize()) for word in name.removeprefix(start).split("_") if word)
    return " ".join([_MAKERS.get(start, ""), *words]).strip()


def describe(name: str) -> str:
    """Return a board's line in a list of devices, such as `8 channels at 250 Hz`."""
    if "master_board" in connection(name).required:
        return "passes on the signal of another board"
    board = board_rows(name)
    return f"{len(board['eeg_channels'])} channels at {board['sampling_rate']} Hz"
