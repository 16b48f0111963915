"""`run`: a whole session from one command."""

from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.output import (
    SIMULATED,
    DeviceOption,
    FastOption,
    HomeOption,
    JsonOption,
    emit,
    progress_bar,
    warn,
)
from app.errors import AppError

if TYPE_CHECKING:
    from paradigms.paradigm import Protocol


def _protocol(paradigm: str, chosen: str | None, events: str | None) -> "Protocol":
    from app.sessions.protocols import load_protocol, presets, protocol_from, protocol_type

    protocol_type(paradigm)
    name = chosen or paradigm
    is_preset = name in presets() and not (chosen and Path(chosen).is_file())
    protocol = presets()[name] if is_preset else load_protocol(Path(name), paradigm)
    if protocol.paradigm != paradigm:
        raise AppError(f"The protocol {name} is for the {protocol.paradigm} paradigm, not for {paradigm}.")
    return protocol_from(protocol.model_dump() | {"events": events}, "--events") if events else protocol


def run(
    paradigm: Annotated[str, typer.Argument(help="graz")],
    device: DeviceOption,
    subject: Annotated[str, typer.Option(metavar="ID", help="A pseudonymous code.")],
    headless: Annotated[bool, typer.Option("--headless", help="Open no subject window.")] = False,
    fast: FastOption = False,
    seed: Annotated[int | None, typer.Option(min=0, help="For the cue order and the simulated subject.")] = None,
    decoder: Annotated[str | None, typer.Option(help="The paradigm's default if not given.")] = None,
    protocol: Annotated[str | None, typer.Option(metavar="FILE", help="A protocol file, or a preset's name.")] = None,
    events: Annotated[str | None, typer.Option(help="The source's cues, such as T1=left,T2=right.")] = None,
    model: Annotated[Path | None, typer.Option(help="Skip calibration, and give feedback with this model.")] = None,
    home: HomeOption = None,
    as_json: JsonOption = False,
) -> None:
    """Calibrate, train, give feedback and save the session."""
    from app.engine.procedure import Procedure
    from app.engine.workstation import Workstation
    from app.sessions.home import Home
    from app.sessions.models import load_model
    from app.settings import parse_device

    station = Workstation(Home(home), seed=seed, fast=fast)
    procedure = Procedure(station, _protocol(paradigm, protocol, events), decoder, progress_bar, warn)
    chosen, saved = parse_device(device), load_model(model) if model else None
    if not headless:
        from app.ui.launch import check_display

        check_display()
    warn(*(f"Recovered the interrupted session {folder}." for folder in station.home.recover()))
    with closing(station):
        station.connect(chosen)
        station.choose_subject(subject)
        if saved:
            station.use_model(saved)
        if headless:
            outcome = procedure.run(presented=False)
        else:
            from app.ui.launch import present_while

            outcome = present_while(station, lambda: procedure.run(presented=True))
    data = {
        "session": str(outcome.folder),
        "simulated": outcome.simulated,
        "decoder": outcome.training.decoder,
        "verdict": outcome.training.verdict.title,
        "calibration": asdict(outcome.training.score),
        "feedback": asdict(outcome.feedback),
    }
    lines = [
        f"Calibration, cross-validated: {outcome.training.score}. {outcome.training.verdict.title}.",
        f"Feedback: {outcome.feedback}.",
        *([SIMULATED] if outcome.simulated else []),
        f"Saved in {outcome.folder}",
    ]
    emit(data, lines, as_json=as_json)
