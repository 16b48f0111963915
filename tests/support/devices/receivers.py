"""Apparatus that listens to Rolandic, on the loopback interface or on a pseudo-terminal."""

import os
import select
import socket
import threading
from contextlib import contextmanager

from pythonosc.osc_message import OscMessage

from devices.outputs.osc_and_serial import OscLine


class OscReceiver:
    def __init__(self):
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.settimeout(60)
        self.line = OscLine(port=self._socket.getsockname()[1])

    def _next(self):
        message = OscMessage(self._socket.recv(4096))
        return message.address.removeprefix("/rolandic/"), message.params

    def until(self, event):
        """The events up to the next of this kind, each with its values."""
        heard = [self._next()]
        while heard[-1][0] != event:
            assert len(heard) < 2000, f"no {event} came"
            heard.append(self._next())
        return heard

    def rest(self, patience_s=0.0):
        """The events that have come and have not been taken yet."""
        heard = []
        while select.select([self._socket], [], [], patience_s)[0]:
            heard.append(self._next())
        return heard

    @contextmanager
    def listening(self):
        """Gives a list, which holds all that came during the block once that has ended."""

        def listen():
            while not over.is_set():
                heard.extend(self.rest(0.01))

        heard, over = [], threading.Event()
        (listener := threading.Thread(target=listen)).start()
        try:
            yield heard
        finally:
            over.set()
            listener.join()
            heard.extend(self.rest())

    def close(self):
        self._socket.close()


class Terminal:
    """A serial port's far end."""

    def __init__(self):
        self._ours, self._theirs = os.openpty()
        self.name = os.ttyname(self._theirs)

    def read(self):
        content = b""
        while select.select([self._ours], [], [], 0.05)[0]:
            content += os.read(self._ours, 4096)
        return content

    def close(self):
        os.close(self._ours)
        os.close(self._theirs)
