"""Send decisions to other apparatus: by OSC over UDP, or by a serial line to a glove or a trigger box.

The class names `OscLine` and `SerialLine` are keys in the stored preferences, and must not change.
"""

import os
import socket
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from devices.errors import DeviceError

MessageKind = Literal["decision", "probabilities", "stop", "beat", "test"]
_CODES = {"test": 253, "beat": 254, "stop": 255}  # the bytes that a trigger box is sent
_OTHER_CODE = 100  # the byte for a decision that has no number
_PULSE_S = 0.01
_WRITE_TIMEOUT_S = 0.2
RESET_S = 2.5
"""An Arduino restarts when its port is opened, and loses what it is sent for up to two seconds."""


class Sender(ABC):
    """An open connection to an apparatus, which `Line.open` returns."""

    @abstractmethod
    def send(self, event: MessageKind, *values: Any) -> None:
        """Send one message to the apparatus, or raise OSError. `event` is the kind of message, such as `decision`.

        The `values` of a decision are its text and its number. Numbers start at 1, and 0 stands for no number.
        """

    @abstractmethod
    def close(self) -> None: ...


class Line(BaseModel, ABC):
    """The settings of one output, which say where its messages go."""

    model_config = ConfigDict(frozen=True, extra="forbid", str_strip_whitespace=True)

    @abstractmethod
    def open(self) -> Sender:
        """Open the connection, and return its sender once the receiver can listen. This may take seconds."""


class OscLine(Line):
    """The settings of an Open Sound Control (OSC) output: the receiver's address and UDP port."""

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

    def send(self, event: MessageKind, *values: Any) -> None:
        self._client.send_message(f"/rolandic/{event}", list(values))

    def close(self) -> None:
        self._client.close()


class SerialLine(Line):
    """The settings of a serial output: the port, the baud rate, and whether text or trigger codes are sent."""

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
    """An open serial port, which sends every kind of message except probabilities.

    Opening takes `RESET_S` seconds. After a failure, the next message opens the port again.
    """

    def __init__(self, line: SerialLine) -> None:
        from serial import Serial

        self._as_bytes = line.form == "bytes"
        self._port = Serial(line.port, line.baud, write_timeout=_WRITE_TIMEOUT_S, exclusive=True)
        time.sleep(RESET_S)

    def send(self, event: MessageKind, *values: Any) -> None:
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

    def _write(self, event: MessageKind, values: Sequence[Any]) -> None:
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
