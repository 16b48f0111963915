"""The kinds of device by name, and the parsing of device specs such as `brainflow:cyton,serial_port=COM3`."""

import os.path
import re
from pkgutil import resolve_name
from typing import NamedTuple

from devices.drivers import DriverError, loading_driver, using_driver
from devices.errors import DeviceError
from devices.source import Device, Found, Source

DEVICES = {
    "sim": "devices.simulated.device:SimulatedDevice",
    "lsl": "devices.amplifiers.lsl:LslDevice",
    "brainflow": "devices.amplifiers.brainflow:BrainFlowDevice",
    "file": "devices.replay:ReplayDevice",
}


class DeviceKind(NamedTuple):
    """One entry in the list of the kinds of device that the user can choose from."""

    kind: str
    title: str
    problem: str = ""  # why its driver cannot be loaded, with the remedy; empty if the kind can be used


def device_type(kind: str) -> type[Device]:
    """Return the `Device` class that is registered for a kind of device, such as `lsl`.

    Raises `DeviceError` if the kind is unknown or its driver cannot be loaded.
    """
    if kind not in DEVICES:
        raise DeviceError(
            f"There is no kind of device called {kind!r}. Use sim, lsl:NAME, brainflow:BOARD or file:PATH; "
            "`rolandic devices` lists them."
        )
    with loading_driver(kind):
        return resolve_name(DEVICES[kind])


def device_kinds() -> list[DeviceKind]:
    """Return every kind of device with its title, and with the problem if its driver cannot be loaded."""
    kinds = []
    for kind in DEVICES:
        try:
            kinds.append(DeviceKind(kind, device_type(kind).title))
        except DriverError as error:
            kinds.append(DeviceKind(kind, error.driver or kind, str(error)))
    return kinds


def find_devices(kind: str) -> list[Found]:
    """Return the sources of one kind of device that can be connected to.

    Raises `DriverError` if the driver cannot be loaded, also where it loads a library only during the search.
    """
    with using_driver(kind):
        return device_type(kind).find()


def open_device(device: Device, seed: int) -> Source:
    """Connect to a device, and return the open source.

    Raises `DriverError` if the driver loads a library only now, and fails.
    """
    with using_driver(kind_of(device)):
        return device.open(seed)


def kind_of(device: Device) -> str:
    """Return the name under which a device's class is registered, such as `lsl`."""
    path = f"{type(device).__module__}:{type(device).__name__}"
    return next(kind for kind, registered in DEVICES.items() if registered == path)


def split_spec(spec: str) -> tuple[type[Device], dict[str, str]]:
    """Parse a spec such as `brainflow:cyton,serial_port=COM3` into the `Device` class and its settings as text.

    A value without a name belongs to the device's first setting. A comma separates settings only where `name=` follows
    it.
    """
    kind, _, rest = spec.partition(":")
    device = device_type(kind.strip().lower())
    first = next(iter(device.model_fields))
    if os.path.isfile(rest):  # noqa: PTH113 (unlike Path.is_file, it accepts any text)
        return device, {first: rest}
    values = {}
    for part in filter(None, re.split(r",(?=\s*\w+=)", rest)):
        if named := re.fullmatch(r"\s*(\w+)=(.*)", part, re.DOTALL):
            values[named[1]] = named[2]
        else:
            values[first] = part
    return device, values


def spec_of(device: Device) -> str:
    """Return the text, such as `sim:skill=0.0`, that gives this device's settings on the command line.

    Settings that have their default are left out, except for a first setting that is text.
    """
    first, info = next(iter(type(device).model_fields.items()))
    parts = [
        str(value) if name == first and info.annotation is not float else f"{name}={value}"
        for name, value in device.model_dump(mode="json").items()
        if value != type(device).model_fields[name].default or (name == first and isinstance(value, str))
    ]
    return f"{kind_of(device)}:{','.join(parts)}".rstrip(":")
