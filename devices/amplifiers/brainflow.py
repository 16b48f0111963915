"""The BrainFlow device: OpenBCI, Muse, Unicorn and the other amplifiers that BrainFlow drives."""

import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from brainflow import BoardShim, BrainFlowError, BrainFlowInputParams
from pydantic import Field
from serial.tools.list_ports import comports

from devices.amplifiers.brainflow_boards import (
    board_id,
    board_rows,
    boards,
    connection,
    describe,
    load_brainflow,
    quirks,
    title,
)
from devices.errors import DeviceError
from devices.recording import marker_label
from devices.source import Chunk, Device, Floats, Found, Marker, Source, SourceInfo, host_time
from devices.timebase import Timebase

# BrainFlow would load its native library only on first use. The registry must know at once if that fails.
load_brainflow()

# BrainFlow's ring buffer overwrites silently, so it is made far longer than any stall.
_BUFFER_S = 120
_IMPEDANCE_S = 4.0
_LATENCY_TIMER = {
    "win32": "in the Device Manager, under the dongle's port > Port Settings > Advanced",
    "linux": "write 1 to /sys/bus/usb-serial/devices/ttyUSB0/latency_timer, with the dongle's port for ttyUSB0",
}


class BrainFlowDevice(Device):
    """The settings for a BrainFlow board: its model, and how to connect to it."""

    title: ClassVar[str] = "BrainFlow board"
    summary: ClassVar[str] = (
        "OpenBCI, Muse, Unicorn, ANT Neuro and the other boards that BrainFlow drives. "
        "The synthetic board gives sine waves, for testing only."
    )

    board: str = Field("synthetic", title="Board", description="The amplifier's model.")
    serial_port: str = Field("", title="Serial port", description="The dongle's. Plug it in first.")
    mac_address: str = Field("", title="Bluetooth address", description="Needed when several are in range.")
    ip_address: str = Field("", title="IP address", description="The board's address.")
    ip_port: int = Field(0, ge=0, le=65535, title="Port", description="A free port on this computer.")
    serial_number: str = Field("", title="Serial number", description="Needed when several are in range.")
    other_info: str = Field(
        "", title="Board options", description="BrainFlow's other_info. For a Ganglion, empty means fw:auto."
    )
    timeout_s: int = Field(0, ge=0, le=120, title="Search for", description="0 uses the board's own limit.")
    file: Path | None = Field(None, title="File", description="A file that BrainFlow wrote.")
    master_board: str = Field("", title="Recorded with", description="The board that gave the signal, such as cyton.")

    @classmethod
    def find(cls) -> list[Found]:
        found = [Found(name, describe(name), title(name)) for name in boards()]
        return sorted(found, key=lambda board: (board_id(board.value) < 0, board.title.casefold()))

    @classmethod
    def suggestions(cls) -> dict[str, list[Found]]:
        ports = sorted(comports(), key=lambda port: (port.vid is None, port.device))
        return {"serial_port": [Found(port.device, port.description) for port in ports]}

    @classmethod
    def fields_in_use(cls, values: Mapping[str, Any]) -> set[str]:
        needs = connection(values.get("board", "synthetic"))
        return {"board", *needs.required, *needs.optional}

    def open(self, seed: int) -> Source:
        number = board_id(self.board)
        if missing := [name for name in connection(self.board).required if not getattr(self, name)]:
            example = ",".join(f"{name}=…" for name in missing)
            titles = " and ".join(f"“{type(self).model_fields[name].title}”" for name in missing)
            raise DeviceError(f"The {self.board} board needs {titles}: brainflow:{self.board},{example}")
        master = self.master_board if "master_board" in connection(self.board).required else self.board
        if "master_board" in connection(master).required:
            raise DeviceError(f"{master} is not a board that gives a signal. Name the real one, such as cyton.")
        if self.board == "playback" and not (self.file and self.file.is_file()):
            raise DeviceError(f"There is no file {self.file} to play back.")
        if self.serial_port.startswith("/dev/tty."):
            other = self.serial_port.replace("/dev/tty.", "/dev/cu.")
            raise DeviceError(f"On macOS, opening {self.serial_port} would wait for ever. Use {other}.")
        parameters = BrainFlowInputParams()
        for name in ("serial_port", "mac_address", "ip_address", "ip_port", "serial_number", "other_info"):
            setattr(parameters, name, getattr(self, name))
        parameters.timeout = self.timeout_s
        parameters.file = str(self.file or "")
        parameters.other_info = self.other_info or quirks(self.board).options
        if master != self.board:
            parameters.master_board = board_id(master)
        return BrainFlowSource(BoardShim(number, parameters), self.board, master)


def _clump_remedy(name: str) -> str:
    """Return advice for the user whose board delivers its samples in long bursts."""
    if "serial_port" not in connection(name).required:
        return "Bring the amplifier nearer to the receiver, and switch off other wireless devices."
    how = _LATENCY_TIMER.get(sys.platform, "see the maker's notes on the FTDI driver")
    return f"Set the dongle's latency timer to 1 ms: {how}."


class BrainFlowSource(Source):
    """A streaming BrainFlow board, with its timestamps corrected to the host clock."""

    def __init__(self, shim: Any, name: str, master: str) -> None:
        """Start the stream of `shim`, a `BoardShim` for the board `name`.

        `master` is the board that gave the signal. It differs from `name` only for the playback and streaming boards.
        """
        self._shim = shim
        self._quirks = quirks(master)
        self._rows = rows = board_rows(master)
        count = len(rows["eeg_channels"])
        triggers = rows["other_channels"][:1] if self._quirks.has_trigger else []
        self._signal_rows = [*rows["eeg_channels"], *triggers]
        labels = rows.get("eeg_names", "").split(",")
        if len(labels) != count:
            labels = [""] * count
        self.info = SourceInfo(
            name=f"BrainFlow {name}",
            sfreq=float(rows["sampling_rate"]),
            labels=(*labels, *("Trigger" for _ in triggers)),
            is_eeg=(True,) * count + (False,) * len(triggers),
            uv_per_unit=self._quirks.uv_per_unit,
            simulated=master == "synthetic",
            live_triggers=True,
            counts_samples=self._quirks.counter is not None,
            clump_remedy=_clump_remedy(name),
            gives_impedance=quirks(name).impedance is not None,
        )
        self._timebase = self._new_timebase()
        try:
            shim.prepare_session()
            self._start()
        except BrainFlowError as error:
            self.close()
            raise DeviceError(
                f"BrainFlow could not open the {title(name)} ({error}). Check that it is switched on, that the "
                "connection settings are right, and that no other program is using it."
            ) from error

    def _start(self) -> None:
        self._shim.start_stream(_BUFFER_S * self._rows["sampling_rate"])

    def _new_timebase(self) -> Timebase:
        counter = self._quirks.counter() if self._quirks.counter else None
        return Timebase(self.info.sfreq, len(self.info.labels), counter, wall_clock=True)

    def read(self, now: float) -> Chunk:
        try:
            data = self._shim.get_board_data()
        except BrainFlowError as error:
            raise DeviceError(f"{self.info.name} stopped answering ({error}). Connect again.") from error
        stamps = data[self._rows["timestamp_channel"]]
        codes = data[self._rows["marker_channel"]]
        # The stamps are wall time, which is set and slewed. An interruption can only lower a reading of the difference.
        to_host_s = max(host_time() - time.time() for _ in range(2))
        return self._timebase.push(
            data[self._signal_rows],
            stamps,
            host_time(),
            correction_s=to_host_s,
            counts=data[self._rows["package_num_channel"]],
            markers=[Marker(stamps[at] + to_host_s, marker_label(codes[at])) for at in np.flatnonzero(codes)],
        )

    def measure_impedance(self) -> Floats:
        if not self.info.gives_impedance or (how := self._quirks.impedance) is None:
            return super().measure_impedance()
        try:
            try:
                data = self._listen_after(how.start, _IMPEDANCE_S, stops_stream=how.stops_stream)
            finally:
                afterwards = self._listen_after(how.stop, _IMPEDANCE_S / 8, stops_stream=how.stops_stream)
                self._timebase = self._new_timebase()
        except BrainFlowError as error:
            raise DeviceError(f"{self.info.name} did not measure impedance ({error}). Connect again.") from error
        # The rows of the reference and the ground come last. A row is 0 until its electrode has had its turn.
        rows = list(dict.fromkeys(self._rows["resistance_channels"]))[: sum(self.info.is_eeg)]
        kohm = np.full(len(self.info.labels), np.nan)
        measured = afterwards if how.sent_afterwards else data
        for channel, values in enumerate(measured[rows]):
            if (values > 0).any():
                kohm[channel] = how.kohm_per_unit * values[values > 0][-1]
        return kohm

    def _listen_after(self, commands: tuple[str, ...], seconds: float, *, stops_stream: bool) -> Floats:
        """Send commands to the board, and return the data of the next `seconds` as (rows, samples).

        With `stops_stream`, the board's stream is stopped while the commands are sent. Older data is thrown away.
        """
        if stops_stream:
            self._shim.stop_stream()
        try:
            for command in commands:
                self._shim.config_board(command)
        finally:
            if stops_stream:
                self._start()
        self._shim.get_board_data()
        time.sleep(seconds)
        return self._shim.get_board_data()

    def close(self) -> None:
        with suppress(BrainFlowError):
            self._shim.release_session()
