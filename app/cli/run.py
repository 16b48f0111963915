"""`run`: a whole session from one command."""

from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.output import (
    DeviceOption,
    FastOption,
    HomeOption,
    JsonOption,
    is_the_word,
    progress_bar,
    warn,
)
from app.errors import AppError

if TYPE_CHECKING:
    from app.live.assistance import Assistance
    from app.sessions.models import Model
    from app.station.workstation import Workstation
    from devices.senders import Line
    from paradigms.protocol import Protocol


def _protocol(paradigm: str, chosen: str | None, changes: dict[str, Any]) -> "Protocol":
    from app.sessions.protocols import load_protocol, presets, protocol_from, protocol_type
    from paradigms.markers import parse_events

    protocol_type(paradigm)
    name = chosen or paradigm
    is_preset = name in presets() and not (chosen and Path(chosen).is_file())
    protocol = presets()[name] if is_preset else load_protocol(Path(name), paradigm)
    if protocol.paradigm != paradigm:
        raise AppError(f"The protocol {name} is for the {protocol.paradigm} paradigm, not for {paradigm}.")
    for flag, values in changes.items():
        if not values.keys() <= type(protocol).model_fields.keys():
            raise AppError(f"{protocol.title} cannot be run with {flag}.")
        protocol = protocol_from(protocol.model_dump() | values, flag)
    named = list(dict.fromkeys(parse_events(protocol.events).values())) if protocol.events.strip() else []
    # Events that name a hand and rest say which hand, whatever the preset has.
    return protocol if set(named) >= set(protocol.classes) or not named else _with_classes(protocol, named)


def _with_classes(protocol: "Protocol", classes: list[str]) -> "Protocol":
    with suppress(ValueError):
        return protocol.for_model(classes, protocol.window_s)
    return protocol


def _changes(
    events: str | None, learn: bool | None, drift: bool | None, *, baseline: bool, starter: bool
) -> dict[str, Any]:
    """The protocol's settings that each given flag overrides."""
    from app.station.steps import FULL_BASELINE

    changes = {
        "--events": (bool(events), {"events": events}),
        "--learn": (learn is not None, {"keep_learning": learn}),
        "--drift": (drift is not None, {"correct_drift": drift}),
        "--baseline": (baseline, FULL_BASELINE),
        "--model starter": (starter, {"calibration_runs": 0}),
    }
    return {flag: values for flag, (given, values) in changes.items() if given}


def _last_model(station: "Workstation", protocol: "Protocol") -> "Model":
    from app.station.history import last_model

    if (found := last_model(station, protocol, any_classes=True)) is None:
        raise AppError(
            f"{station.subject} has no {protocol.kind} model yet. Calibrate, or for imagery use --protocol graz-quick."
        )
    warn(f"Going on from {found.path}.")
    return found.model


def _lines(osc: str, serial: str) -> list["Line"]:
    from app.settings import validated
    from devices.senders import OscLine, SerialLine

    lines: list[Line] = []
    if osc:
        host, _, port = osc.rpartition(":")
        lines.append(validated(OscLine, {"port": port} | ({"host": host} if host else {}), "--osc"))
    if serial:
        port, *more = serial.split(",")
        options = {"baud" if option.strip().isdigit() else "form": option.strip() for option in more}
        lines.append(validated(SerialLine, {"port": port} | options, "--serial"))
    return lines


def _assistance(percent: float | None, target: float | None, model: "Model") -> "Assistance | None":
    from app.live.assistance import Assistance, assistance_for_target
    from classifiers.threshold_search import trade_off

    if (percent is not None or target) and not model.can_be_assisted:
        warn("Assistance is fitted to the subject's own trials, and this model has none yet. So none is given.")
        return None
    if target is None:
        return None if percent is None else Assistance.of_percent(percent)
    offer = assistance_for_target(
        model.training.latest_score, trade_off(model.held_out.courses, model.held_out.labels), target
    )
    warn(offer.said)
    return offer.assistance


def run(
    paradigm: Annotated[str, typer.Argument(help="graz, switch, hybrid, choice, speller, three-task or robot.")],
    device: DeviceOption,
    subject: Annotated[str, typer.Option(metavar="ID", help="A pseudonymous code.")],
    headless: Annotated[bool, typer.Option("--headless", help="Open no subject window.")] = False,
    fast: FastOption = False,
    seed: Annotated[int | None, typer.Option(min=0, help="For the cue order and the simulated subject.")] = None,
    decoder: Annotated[str | None, typer.Option(help="The paradigm's default if not given.")] = None,
    protocol: Annotated[str | None, typer.Option(metavar="FILE", help="A protocol file, or a preset's name.")] = None,
    events: Annotated[str | None, typer.Option(help="The source's cues, such as T1=left,T2=right.")] = None,
    model: Annotated[Path | None, typer.Option(help="Skip calibration, and use this file, starter or last.")] = None,
    learn: Annotated[bool | None, typer.Option(help="Learn from feedback.", show_default="the protocol's")] = None,
    drift: Annotated[bool | None, typer.Option(help="Correct for drift.", show_default="the protocol's")] = None,
    baseline: Annotated[bool, typer.Option("--baseline", help="Begin with three minutes of rest.")] = False,
    assist: Annotated[float | None, typer.Option(min=0, max=20, help="Assistance in percent (two-class Graz).")] = None,
    target_accuracy: Annotated[float | None, typer.Option(min=0.5, max=1, help="Assist towards this fraction.")] = None,
    sham: Annotated[Path | None, typer.Option(metavar="RUN", help="Show this feedback run's output instead.")] = None,
    presenter: Annotated[str | None, typer.Option(help="qt or psychopy.", show_default="the last used")] = None,
    publish: Annotated[bool, typer.Option("--publish", help="Send markers and decisions out over LSL.")] = False,
    osc: Annotated[str, typer.Option(metavar="[HOST:]PORT", help="Send decisions as OSC.")] = "",
    serial: Annotated[str, typer.Option(metavar="PORT[,BAUD][,bytes]", help="Send them on a serial line.")] = "",
    home: HomeOption = None,
    as_json: JsonOption = False,
) -> None:
    """Calibrate, train, give feedback and save the session."""
    from app.cli.run_outcome import report_outcome
    from app.sessions.home import Home
    from app.sessions.models import load_model
    from app.sessions.protocols import presets
    from app.settings import parse_device
    from app.station.history import recover
    from app.station.suitability import decoder_named
    from app.station.unattended import UnattendedSession
    from app.station.workstation import Workstation

    station = Workstation(Home(home), seed=seed, fast=fast)
    starter, last = is_the_word(model, "starter"), is_the_word(model, "last")
    changes = _changes(events, learn, drift, baseline=baseline, starter=starter)
    settings = _protocol(paradigm, protocol, changes | ({"--sham": {"sham": sham.absolute()}} if sham else {}))
    decoder_named(settings, decoder)
    if (assist is not None or target_accuracy) and not (settings.can_assist and len(settings.classes) == 2):
        raise AppError("Assistance works with the two-class Graz paradigm only.")
    if presenter not in (None, "qt", "psychopy"):
        raise AppError(f"--presenter is {presenter!r}, but must be qt or psychopy.")
    assistance, lines = partial(_assistance, assist, target_accuracy), _lines(osc, serial)
    chosen, saved = parse_device(device), load_model(model) if model and not (starter or last) else None
    if not headless:
        from app.ui.launch import check_display

        check_display()
    warn(*(f"Recovered the interrupted session {folder}." for folder in recover(station.home)))
    with closing(station):
        station.connect(chosen)
        station.choose_subject(station.replayed_subject or subject)
        if protocol in presets() and not events:
            settings = station.planner.fitted(settings)
        session = UnattendedSession(station, settings, decoder, progress_bar, warn)
        station.publish(on=publish, lines=lines)
        station.use_model(saved := _last_model(station, settings) if last else saved)
        if saved and (whose := saved.training.subject) not in ("", station.subject) and not last:
            warn(f"The model was trained for another subject, {whose}.")
        used = saved.training.decoder if saved else decoder if settings.calibrates else "starter"
        if decoder not in (None, used):
            warn(f"The model is a {used} decoder, so --decoder is not used.")
        if headless:
            outcome = session.run(presented=False, assist=assistance)
        else:
            from app.ui.launch import present_while

            outcome = present_while(station, lambda: session.run(presented=True, assist=assistance), presenter)
        warn(*(station.outputs.problems if station.outputs else ()))
    if (owner := outcome.record.subject) != subject.strip():
        warn(f"The recording is of subject {owner}, so the session is filed under {owner} and not {subject}.")
    report_outcome(outcome, calibrated=saved is None and settings.calibrates, as_json=as_json)
