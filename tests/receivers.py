"""Apparatus that listens to Rolandic, on the loopback interface."""

import socket

from pythonosc.osc_message import OscMessage

from devices.senders import OscLine


class OscReceiver:
    def __init__(self):
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.settimeout(30)
        self.line = OscLine(port=self._socket.getsockname()[1])

    def until(self, event):
        """The events up to the next of this kind, each with its values."""
        heard = []
        while len(heard) < 2000 and not (heard and heard[-1][0] == event):
            message = OscMessage(self._socket.recv(4096))
            heard.append((message.address.removeprefix("/rolandic/"), message.params))
        return heard

    def close(self):
        self._socket.close()
