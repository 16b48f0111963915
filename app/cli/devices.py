"""`devices`, `inspect` and `record`."""

from collections import Counter
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from app.cli.output import (
    BoardOption,
    DeviceOption,
    FastOption,
    HomeOption,
    JsonOption,
    SfreqOption,
    UnitOption,
    check_output,
    emit,
    hints_of,
    progress_bar,
    warn,
)
from app.errors import AppError


def devices(
    search: Annotated[bool, typer.Option(help="Look for LSL streams on the network.")] = True,
    as_json: JsonOption = False,
) -> None:
    """List the sources that --device accepts."""
    from devices.registry import DEVICES, device_type

    listed = []
    for kind in DEVICES:
        device = device_type(kind)
        first, setting = next(iter(device.model_fields.items()))
        found = device.find() if search or not device.searches_network else []
        general = [(f"{kind}:{first.upper()}" if setting.is_required() else kind, device.title)]
        specs = [(f"{kind}:{value}", description) for value, description in found] or general
        listed += [{"kind": kind, "spec": spec, "description": description} for spec, description in specs]
    width = max(len(entry["spec"]) for entry in listed)
    emit({"devices": listed}, (f"{e['spec']:{width}}  {e['description']}" for e in listed), as_json=as_json)


def inspect(
    file: Path,
    sfreq: SfreqOption = None,
    unit: UnitOption = None,
    board: BoardOption = None,
    as_json: JsonOption = False,
) -> None:
    """Describe a recording."""
    from devices.readers import read_recording
    from devices.recording import list_events

    recording = read_recording(file, hints_of(sfreq, unit, board))
    extra = Counter(label for _, label in recording.extra_events)
    events, seconds = recording.event_counts - extra, recording.n_samples / recording.sfreq
    data = {
        "sfreq": recording.sfreq,
        "channels": recording.labels,
        "standard_names": recording.channels,
        "types": recording.types,
        "date": recording.started and recording.started.isoformat(),
        "n_samples": recording.n_samples,
        "events": events,
        "trigger_events": extra,
        "simulated": recording.simulated,
        "warnings": recording.warnings,
    }
    lines = [
        f"{file.name}{' (simulated)' if recording.simulated else ''}",
        f"Length:   {recording.n_samples} samples at {recording.sfreq:g} Hz, {seconds:.1f} s",
        f"Channels: {len(recording.labels)}: {', '.join(recording.labels)}",
        f"Events:   {list_events(events, most=50)}",
        *([f"Triggers: {list_events(extra, most=50)}"] if extra else []),
    ]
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
    from app.live.acquisition import acquire
    from app.live.capture import capture
    from app.sessions.home import Home
    from app.sessions.preferences import Preferences
    from app.settings import parse_device
    from app.station.workstation import clock_for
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
