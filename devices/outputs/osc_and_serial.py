"""Decisions for other apparatus: OSC over UDP, and a serial line for a glove or a trigger box."""

import os
import socket
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from devices.errors import DeviceError

Event = Literal["decision", "probabilities", "stop", "beat", "test"]
_CODES = {"test": 253, "beat": 254, "stop": 255}
_OTHER_CODE = 100
_PULSE_S = 0.01
_WRITE_TIMEOUT_S = 0.2
RESET_S = 2.5
"""An Arduino restarts when its port is opened, and loses what it is sent for up to two seconds."""


class Sender(ABC):
    @abstractmethod
    def send(self, event: Event, *values: Any) -> None:
        """Raises OSError if it could not. A decision has its text and its number from 1, or 0 if it has none."""

    @abstractmethod
    def close(self) -> None: ...


class Line(BaseModel, ABC):
    """Where an output goes."""

    model_config = ConfigDict(frozen=True, extra="forbid", str_strip_whitespace=True)

    @abstractmethod
    def open(self) -> Sender:
        """Return once the receiver can listen, which may take seconds."""


class OscLine(Line):
    host: str = Field("127.0.0.1", min_length=1, title="Address", description="This computer, unless you name another.")
    port: int = Field(9000, ge=1, le=65535, title="Port", description="That the receiver listens on.")

    def __str__(self) -> str:
        return f"OSC to {self.host}:{self.port}"

    def open(self) -> Sender:
        try:
            return _OscSender(socket.gethostbyname(self.host), self.port)
        except (OSError, UnicodeError) as error:
            raise DeviceError(f"{self} cannot be opened: the address is not known ({error}).") from error


class _OscSender(Sender):
    def __init__(self, address: str, port: int) -> None:
        from pythonosc.udp_client import SimpleUDPClient

        self._client = SimpleUDPClient(address, port)

    def send(self, event: Event, *values: Any) -> None:
        self._client.send_message(f"/rolandic/{event}", list(values))

    def close(self) -> None:
        self._client.close()


class SerialLine(Line):
    port: str = Field("", title="Port", description="Such as COM3 or /dev/ttyACM0.")
    baud: int = Field(115200, ge=1200, le=4_000_000, title="Baud rate", description="With 8 bits and no parity.")
    form: Literal["lines", "bytes"] = Field("lines", title="Sends", description="Lines of text, or trigger codes.")

    def __str__(self) -> str:
        return f"The serial line {self.port}"

    def open(self) -> Sender:
        if not self.port:
            raise DeviceError("The serial output needs a port.")
        try:
            return _SerialSender(self)
        except (OSError, ValueError) as error:
            cause = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
            raise DeviceError(f"{self} cannot be opened ({cause}). Is it plugged in, and free?") from error


class _SerialSender(Sender):
    """Opening the port takes `RESET_S`. After a failure, the next event opens the port again."""

    def __init__(self, line: SerialLine) -> None:
        from serial import Serial

        self._as_bytes = line.form == "bytes"
        self._port = Serial(line.port, line.baud, write_timeout=_WRITE_TIMEOUT_S, exclusive=True)
        time.sleep(RESET_S)

    def send(self, event: Event, *values: Any) -> None:
        if event == "probabilities":  # a slow line would fall behind
            return
        try:
            if not self._port.is_open:
                self._port.open()
                time.sleep(RESET_S)
            self._write(event, values)
        except OSError:
            self.close()
            raise

    def _write(self, event: Event, values: Sequence[Any]) -> None:
        if not self._as_bytes:
            words = str(values[0]).split() if values else []  # a line break in the text would end the message
            self._port.write(" ".join([event, *words]).encode() + b"\n")
            return
        if event in _CODES:
            code = _CODES[event]
        elif values[1]:
            code = values[1]
        else:
            code = _OTHER_CODE
        self._port.write(bytes([code]))
        time.sleep(_PULSE_S)
        self._port.write(b"\0")

    def close(self) -> None:
        with suppress(OSError):
            self._port.close()
