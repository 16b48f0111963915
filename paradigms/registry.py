"""The paradigms by name."""

from paradigms.graz_protocol import GrazProtocol
from paradigms.paradigm import Protocol

PARADIGMS: dict[str, type[Protocol]] = {
    "graz": GrazProtocol,
}
