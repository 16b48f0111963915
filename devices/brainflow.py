"""Amplifiers that BrainFlow drives."""

import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from brainflow import BoardShim, BrainFlowError, BrainFlowInputParams
from pydantic import Field

from devices.brainflow_boards import COUNTER_STEPS, board_id, board_rows, boards, connection, describe
from devices.errors import DeviceError
from devices.recording import marker_label
from devices.source import Chunk, Device, Floats, Found, Marker, Source, SourceInfo, host_time
from devices.timebase import Timebase

# BrainFlow's ring buffer overwrites silently, so it is made far longer than any stall.
_BUFFER_S = 120


class BrainFlowDevice(Device):
    title: ClassVar[str] = "BrainFlow board"
    summary: ClassVar[str] = (
        "OpenBCI, Muse, Unicorn, ANT Neuro and the other boards that BrainFlow drives. "
        "The synthetic board gives sine waves, for testing only."
    )

    board: str = Field("synthetic", title="Board", description="The amplifier's model.")
    serial_port: str = Field("", title="Serial port", description="Such as COM3 or /dev/ttyUSB0.")
    mac_address: str = Field("", title="Bluetooth address", description="Needed when several are in range.")
    ip_address: str = Field("", title="IP address", description="The board's address.")
    ip_port: int = Field(0, ge=0, le=65535, title="Port", description="A free port on this computer.")
    serial_number: str = Field("", title="Serial number", description="Needed when several are in range.")
    other_info: str = Field("", title="Board options", description="BrainFlow's other_info for this board.")
    timeout_s: int = Field(0, ge=0, le=120, title="Search for", description="0 uses the board's own limit.")
    file: Path | None = Field(None, title="File", description="A file that BrainFlow wrote.")
    master_board: str = Field("", title="Recorded with", description="The board that gave the signal, such as cyton.")

    @classmethod
    def find(cls) -> list[Found]:
        return [Found(name, describe(name)) for name in boards()]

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
        parameters = BrainFlowInputParams()
        for name in ("serial_port", "mac_address", "ip_address", "ip_port", "serial_number", "other_info"):
            setattr(parameters, name, getattr(self, name))
        parameters.timeout, parameters.file = self.timeout_s, str(self.file or "")
        if master != self.board:
            parameters.master_board = board_id(master)
        return BrainFlowSource(BoardShim(number, parameters), self.board, master)


class BrainFlowSource(Source):
    def __init__(self, shim: Any, name: str, master: str) -> None:
        self._shim = shim
        self._rows = rows = board_rows(master)
        count = len(rows["eeg_channels"])
        labels = rows.get("eeg_names", "").split(",")
        self.info = SourceInfo(
            name=f"BrainFlow {name}",
            sfreq=float(rows["sampling_rate"]),
            labels=tuple(labels) if len(labels) == count else ("",) * count,
            is_eeg=(True,) * count,
            simulated=master == "synthetic",
        )
        self.restart_timebase()
        self._counter_step = COUNTER_STEPS.get(master)
        self._counter: float | None = None
        self._to_host_s = host_time() - time.time()
        try:
            shim.prepare_session()
            shim.start_stream(_BUFFER_S * rows["sampling_rate"])
        except BrainFlowError as error:
            self.close()
            raise DeviceError(
                f"BrainFlow could not open the {name} board ({error}). Check that it is switched on, that the "
                "connection settings are right, and that no other program is using it."
            ) from error

    def read(self, now: float) -> Chunk:
        try:
            data = self._shim.get_board_data()
        except BrainFlowError as error:
            raise DeviceError(f"{self.info.name} stopped answering ({error}). Connect again.") from error
        stamps, codes = data[self._rows["timestamp_channel"]], data[self._rows["marker_channel"]]
        return self._timebase.push(
            data[self._rows["eeg_channels"]],
            stamps,
            now,
            correction_s=self._to_host_s,
            missing=self._missing(data[self._rows["package_num_channel"]]),
            markers=[Marker(stamps[at] + self._to_host_s, marker_label(codes[at])) for at in np.flatnonzero(codes)],
        )

    def restart_timebase(self) -> None:
        self._timebase = Timebase(self.info.sfreq, len(self.info.labels))

    def _missing(self, counter: Floats) -> Floats | None:
        """Losses by the packet counter. Whole cycles of it show only in the time stamps."""
        if self._counter_step is None or not len(counter):
            return None
        before = counter[0] - self._counter_step if self._counter is None else self._counter
        self._counter = float(counter[-1])
        return (np.diff(counter, prepend=before) % 256 // self._counter_step - 1).clip(0)

    def close(self) -> None:
        with suppress(BrainFlowError):
            self._shim.release_session()
