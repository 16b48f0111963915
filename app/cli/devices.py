"""The commands `devices`, `check`, `inspect` and `record`, which list, test, describe and record signal sources."""

from collections import Counter
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.file_options import reads_files
from app.cli.output import (
    DeviceOption,
    FastOption,
    HomeOption,
    JsonOption,
    check_output,
    emit,
    progress_bar,
    warn,
)
from app.errors import USER_ERRORS, AppError, explain

if TYPE_CHECKING:
    from devices.readers.hints import Hints


def devices(
    search: Annotated[bool, typer.Option(help="Look for LSL streams on the network.")] = True,
    as_json: JsonOption = False,
) -> None:
    """List the sources that --device accepts."""
    from devices.drivers import using_driver
    from devices.registry import DEVICES, device_type, find_devices
    from devices.source import Found

    listed = []
    offered: dict[str, list[Found]] = {}
    unavailable: dict[str, str] = {}
    for kind in DEVICES:
        try:
            device = device_type(kind)
            found = find_devices(kind) if search or not device.searches_network else []
            with using_driver(kind):
                offered |= device.suggestions()
        except USER_ERRORS as error:
            unavailable[kind] = explain(error)
            continue
        first, setting = next(iter(device.model_fields.items()))
        general = [(f"{kind}:{first.upper()}" if setting.is_required() else kind, device.title)]
        specs = [(f"{kind}:{f.value}", f"{f.title}: {f.description}".lstrip(": ")) for f in found] or general
        listed += [{"kind": kind, "spec": spec, "description": description} for spec, description in specs]
    warn(*(f"The {kind} devices are not listed. {problem}" for kind, problem in unavailable.items()))
    width = max((len(entry["spec"]) for entry in listed), default=0)
    lines = [f"{entry['spec']:{width}}  {entry['description']}" for entry in listed]
    for name, values in offered.items():
        lines.append(f"For {name}: {', '.join(f'{v.value} ({v.description})' for v in values) or 'none is present'}")
    choices = {name: [each.value for each in values] for name, values in offered.items()}
    emit({"devices": listed, "choices": choices, "unavailable": unavailable}, lines, as_json=as_json)


@reads_files
def inspect(
    file: Path,
    as_json: JsonOption = False,
    *,
    hints: "Hints",
) -> None:
    """Describe a recording."""
    from devices.readers import read_recording
    from devices.recording import list_events
    from devices.source import lost_samples

    recording = read_recording(file, hints)
    extra = Counter(label for _, label in recording.extra_events)
    events = recording.event_counts - extra
    seconds = recording.n_samples / recording.sfreq
    eeg = [name for name, is_eeg in zip(recording.channels, recording.is_eeg, strict=True) if is_eeg]
    data = {
        "sfreq": recording.sfreq,
        "channels": recording.labels,
        "standard_names": recording.channels,
        "types": recording.types,
        "date": recording.started.isoformat() if recording.started else None,
        "n_samples": recording.n_samples,
        "events": events,
        "trigger_events": extra,
        "triggers": recording.triggers,
        "eeg_channels": eeg,
        "losses": [{"at": at, "count": lost_samples(label)} for at, label in recording.losses],
        "streams": recording.streams,
        "simulated": recording.simulated,
        "warnings": recording.warnings,
        **(recording.epochs._asdict() if recording.epochs else {}),
    }
    lines = [
        f"{file.name}{' (simulated)' if recording.simulated else ''}",
        f"Length:   {recording.n_samples} samples at {recording.sfreq:g} Hz, {seconds:.1f} s",
        f"Channels: {len(recording.labels)}: {', '.join(recording.labels)}",
        f"EEG:      {len(eeg)}: {', '.join(eeg)}",
        f"Events:   {list_events(events, most=50)}",
    ]
    if extra:
        lines.append(f"Triggers: {list_events(extra, most=50)}")
    warn(*recording.warnings)
    emit(data, lines, as_json=as_json)


def record(
    device: DeviceOption,
    seconds: Annotated[float, typer.Option(help="How much signal to record.")],
    out: Annotated[Path, typer.Option(help="A new .xdf file.")],
    fast: FastOption = False,
    seed: Annotated[int, typer.Option(min=0, help="For the simulated subject.")] = 0,
    home: HomeOption = None,
    as_json: JsonOption = False,
) -> None:
    """Record a device to XDF, with its markers. Ctrl+C stops and keeps the recording."""
    from app.live.clock import clock_for
    from app.live.signal.acquisition import acquire
    from app.live.signal.capture import capture
    from app.sessions.home import Home
    from app.sessions.preferences import Preferences
    from app.settings import parse_device
    from devices.recording import MAX_HOURS

    if not 0 < seconds <= MAX_HOURS * 3600:
        raise AppError(f"--seconds is {seconds:g}, but must be above 0 and at most {MAX_HOURS * 3600}.")
    if out.suffix.lower() != ".xdf":
        raise AppError(f"Recordings are written as XDF, so --out must end in .xdf, which {out.name} does not.")
    chosen = parse_device(device)
    clock = clock_for(chosen, fast=fast)
    check_output(out)
    acquisition = acquire(chosen, seed, Preferences(Home(home).path))
    with closing(acquisition.source), progress_bar("Recording") as progress:
        count = capture(acquisition, clock, seconds, out, progress, warn)
    info = acquisition.info
    data = {
        "file": str(out),
        "sfreq": info.sfreq,
        "channels": acquisition.montage.names,
        "n_samples": count,
        "lost_samples": acquisition.health.lost,
        "simulated": info.simulated,
        "warnings": acquisition.warnings(),
    }
    warn(*acquisition.warnings())
    emit(data, [f"Recorded {count / info.sfreq:.1f} s of {info.name} to {out}."], as_json=as_json)


def check(
    device: DeviceOption,
    seconds: Annotated[float, typer.Option(min=2, max=30, help="How long to listen.")] = 10.0,
    home: HomeOption = None,
    as_json: JsonOption = False,
) -> None:
    """Listen to a device and say what it sends. Nothing is recorded."""
    from app.sessions.home import Home
    from app.settings import parse_device
    from app.station.checks.setup_check import check_setup
    from app.station.workstation import Workstation

    with closing(Workstation(Home(home), watched=True)) as station:
        station.connect(parse_device(device))
        with progress_bar("Listening") as progress:
            report = check_setup(station, seconds, progress)
    emit(report.data | {"ok": not report.to_check, "text": report.text}, [report.text], as_json=as_json)
