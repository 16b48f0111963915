"""The command `run`, which calibrates, trains and gives feedback in one session."""

from contextlib import AbstractContextManager, closing, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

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
    from app.sessions.models import Model
    from app.sessions.plans import AssistanceChoice
    from app.station.state import SessionState
    from app.station.unattended import Wait
    from app.station.workstation import Workstation
    from devices.outputs.osc_and_serial import Line
    from paradigms.protocol import Protocol
    from paradigms.protocol.abilities import Ability


class _FlagChange(NamedTuple):
    """The protocol settings that one flag overrides, and the `Ability` that a protocol needs for that flag, if any."""

    values: dict[str, Any]
    needs: "type[Ability] | None" = None


def _named_protocol(paradigm: str, chosen: str | None) -> "Protocol":
    """Return the preset or the protocol file that `--protocol` names, or else the paradigm's standard preset."""
    from app.sessions.protocols import load_protocol, presets, protocol_type

    protocol_type(paradigm)
    name = chosen or paradigm
    is_preset = name in presets() and not (chosen and Path(chosen).is_file())
    protocol = presets()[name] if is_preset else load_protocol(Path(name), paradigm)
    if protocol.paradigm != paradigm:
        raise AppError(f"The protocol {name} is for the {protocol.paradigm} paradigm, not for {paradigm}.")
    return protocol


def _with_flags(protocol: "Protocol", changes: dict[str, _FlagChange]) -> "Protocol":
    """Return the protocol with the flags' changes applied. Raises `AppError` if a flag does not suit the protocol.

    If the protocol's `events` do not name all of its classes, the protocol takes on the classes that the events name,
    where its paradigm can have them.
    """
    from app.sessions.protocols import protocol_from
    from paradigms.markers import parse_events

    for flag, (values, needs) in changes.items():
        if needs and not protocol.provides(needs):
            raise AppError(f"{protocol.title} cannot be run with {flag}.")
        protocol = protocol_from(protocol.model_dump() | values, flag)
    named = list(dict.fromkeys(parse_events(protocol.events).values())) if protocol.events.strip() else []
    # Events that name a hand and rest say which hand, whatever the preset has.
    if named and not set(named) >= set(protocol.classes):
        return _with_classes(protocol, named)
    return protocol


def _for_subject(state: "SessionState", named: "Protocol", chosen: str | None, *, has_events: bool) -> "Protocol":
    """Return the subject's protocol before any flag changes it: the `named` protocol, or that of a locked study.

    `chosen` is the text of `--protocol`, and `has_events` says that `--events` was given. A locked study's protocol is
    used unless `chosen` names another, and even then the study's sham feedback stays. A preset that `chosen` names is
    adapted to the subject's affected side, unless `--events` names the classes.
    """
    from app.sessions.protocols import presets

    plans = state.plans
    protocol = plans.fitted(named) if chosen in presets() and not has_events else named
    if plans.locks(named.paradigm):
        return state.with_planned_sham(protocol) if chosen else plans.protocol
    return protocol


def _with_classes(protocol: "Protocol", classes: list[str]) -> "Protocol":
    """Return the protocol with these classes, or unchanged if its paradigm cannot have them."""
    with suppress(ValueError):
        return protocol.for_model(classes, protocol.window_s)
    return protocol


def _changes(
    events: str | None, learn: bool | None, drift: bool | None, sham: Path | None, *, baseline: bool, starter: bool
) -> dict[str, _FlagChange]:
    """Return what each flag that was given changes in the protocol, by the flag's name."""
    from app.station.steps import FULL_BASELINE
    from paradigms.protocol.abilities import OnlineLearning, ShamFeedback

    changes = {}
    if events:
        changes["--events"] = _FlagChange({"events": events})
    if learn is not None:
        changes["--learn"] = _FlagChange(OnlineLearning.learning_values(on=learn))
    if drift is not None:
        changes["--drift"] = _FlagChange(OnlineLearning.drift_values(on=drift))
    if baseline:
        changes["--baseline"] = _FlagChange(FULL_BASELINE)
    if starter:
        changes["--model starter"] = _FlagChange({"calibration_runs": 0})
    if sham:
        changes["--sham"] = _FlagChange(ShamFeedback.values(sham.absolute()), needs=ShamFeedback)
    return changes


def _last_model(state: "SessionState", protocol: "Protocol") -> "Model":
    """Load the subject's newest model that can drive the protocol, for `--model last`, and print the model's path.

    The model may have other classes than the protocol. Raises `AppError` if there is no such model.
    """
    from app.station.history import last_model

    if (found := last_model(state, protocol, any_classes=True)) is None:
        raise AppError(
            f"{state.subject} has no {protocol.kind} model yet. Calibrate, or for imagery use --protocol graz-quick."
        )
    warn(f"Going on from {found.path}.")
    return found.model


def _output_lines(osc: str, serial: str) -> list["Line"]:
    """Return the OSC and serial lines that `--osc` and `--serial` describe."""
    from app.settings import validated
    from devices.outputs.osc_and_serial import OscLine, SerialLine

    lines: list[Line] = []
    if osc:
        host, _, port = osc.rpartition(":")
        lines.append(validated(OscLine, {"port": port} | ({"host": host} if host else {}), "--osc"))
    if serial:
        port, *more = serial.split(",")
        options = {"baud" if option.strip().isdigit() else "form": option.strip() for option in more}
        lines.append(validated(SerialLine, {"port": port} | options, "--serial"))
    return lines


def _assistance(percent: float | None, target: float | None) -> "AssistanceChoice":
    """Return the assistance that `--assist` or `--target-accuracy` asks for. The target wins if both are given.

    `percent` is the gain in accuracy to aim at, from 0 to 20. `target` is the accuracy to aim at, as a fraction.
    """
    from app.sessions.plans import AssistanceChoice

    if target is not None:
        return AssistanceChoice(mode="target", target_percent=100 * target)
    return AssistanceChoice() if percent is None else AssistanceChoice(mode="slider", percent=percent)


def _choose(station: "Workstation", protocol: "Protocol", decoder: str, model: "Model | None") -> None:
    """Put the protocol and the model to use, and warn where they depart from what is planned for the subject.

    If they depart from a locked study, the study's lock is lifted and the session lists the departures. Raises
    `AppError` if the model does not suit the protocol.
    """
    from app.station.planning.study_start import departures
    from app.station.planning.suitability import suited_to
    from paradigms.protocol.abilities import ShamFeedback
    from paradigms.protocol.settings import sham_source

    plans = station.state.plans
    if model:
        suited_to(protocol, model)
    if overrides := departures(plans, protocol, decoder, model):
        warn(*(f"Warning: {override}" for override in overrides), "The session is marked as departing from its study.")
        station.override_study(overrides)
    if not sham_source(protocol) and ShamFeedback.source_in(plans.setup(protocol.paradigm).protocol or {}):
        warn(f"Warning: sham feedback is planned for {plans.subject}, but this session gives real feedback.")
    station.change_settings(protocol, keep=False)
    station.use_model(model)


def _say_outputs(state: "SessionState") -> dict[str, Any]:
    """Print what a program that receives the outputs must know, and return the same facts as JSON data.

    For LSL, this is the rig name, which identifies the streams. For OSC and serial lines, this is the number that is
    sent for each decision.
    """
    from app.live.outputs.sending import decision_numbers, numbers_in_words

    data: dict[str, Any] = {}
    if state.outputs and state.outputs.rig:
        data["rig"] = state.outputs.rig
        warn(f"Publishing over LSL as the rig {state.outputs.rig}.")
    if state.outputs and state.outputs.lines:
        protocol = state.as_run(state.protocol)
        data["output_numbers"] = decision_numbers(protocol)
        warn(numbers_in_words(protocol))
    return data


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
    rig: Annotated[str, typer.Option(metavar="NAME", help="Publish under this name, for a receiver to pick.")] = "",
    osc: Annotated[str, typer.Option(metavar="[HOST:]PORT", help="Send decisions as OSC.")] = "",
    serial: Annotated[str, typer.Option(metavar="PORT[,BAUD][,bytes]", help="Send them on a serial line.")] = "",
    home: HomeOption = None,
    as_json: JsonOption = False,
) -> None:
    """Calibrate, train, give feedback and save the session."""
    from app.cli.run_outcome import report_outcome
    from app.live.outputs.rig_name import check_rig_name
    from app.sessions.home import Home
    from app.sessions.models import load_model
    from app.settings import parse_device
    from app.station.history import recover
    from app.station.planning.study_start import planned_decoder
    from app.station.planning.suitability import decoder_named
    from app.station.unattended import UnattendedSession
    from app.station.workstation import Workstation
    from paradigms.protocol.abilities import AssistedFeedback

    station = Workstation(Home(home), seed=seed, fast=fast)
    starter = is_the_word(model, "starter")
    last = is_the_word(model, "last")
    changes = _changes(events, learn, drift, sham, baseline=baseline, starter=starter)
    named = _named_protocol(paradigm, protocol)
    decoder_named(_with_flags(named, changes), decoder)  # a wrong flag is refused before a device is opened
    if presenter not in (None, "qt", "psychopy"):
        raise AppError(f"--presenter is {presenter!r}, but must be qt or psychopy.")
    check_rig_name(rig)
    assistance = _assistance(assist, target_accuracy)
    lines = _output_lines(osc, serial)
    chosen = parse_device(device)
    saved = load_model(model) if model and not (starter or last) else None
    if not headless:
        from app.ui.launch import check_display

        check_display()
    warn(*(f"Recovered the interrupted session {folder}." for folder in recover(station.home)))
    with closing(station):
        station.connect(chosen)
        station.choose_subject(station.state.replayed_subject or subject)
        settings = _with_flags(_for_subject(station.state, named, protocol, has_events=bool(events)), changes)
        to_train = planned_decoder(station.state.plans, settings, decoder)
        if assistance.mode != "off" and not (settings.provides(AssistedFeedback) and len(settings.classes) == 2):
            raise AppError("Assistance works with the two-class Graz paradigm only.")
        if last:
            saved = _last_model(station.state, settings)
        _choose(station, settings, to_train[0], saved)
        if saved and (whose := saved.training.subject) not in ("", station.state.subject) and not last:
            warn(f"The model was trained for another subject, {whose}.")
        new_decoder = decoder if settings.calibrates else "starter"
        used = saved.training.decoder if saved else new_decoder
        if decoder not in (None, used):
            warn(f"The model is a {used} decoder, so --decoder is not used.")
        station.publish(lines, rig if publish or rig else None)
        extra = _say_outputs(station.state) | {"overrides": list(station.state.overrides)}
        with nullcontext() if headless else _presenting(station, presenter) as wait:
            outcome = UnattendedSession(station, to_train, progress_bar, warn, wait).run(assistance)
    if (owner := outcome.record.subject) != subject.strip():
        why = "The home has" if owner.casefold() == subject.strip().casefold() else "The recording is of"
        warn(f"{why} subject {owner}, so the session is filed under {owner} and not {subject}.")
    report_outcome(outcome, calibrated=saved is None and settings.calibrates, as_json=as_json, extra=extra)


def _presenting(station: "Workstation", drawn_by: str | None) -> "AbstractContextManager[Wait]":
    from app.ui.launch import presenting

    return presenting(station, drawn_by)
