"""Whether a protocol, a decoder, a model and a source go together."""

from app.errors import AppError
from app.live.acquisition import Acquisition
from app.sessions.models import Model
from classifiers.registry import DECODERS, method
from devices.recording import list_events
from paradigms.protocol import Protocol


def decoders_for(protocol: Protocol) -> list[str]:
    """The decoders of the paradigm's kind that can tell this many classes apart."""
    methods = {name: method(name) for name in (*protocol.decoders, *DECODERS)}
    return [name for name, m in methods.items() if m.kind == protocol.kind and m.max_classes >= len(protocol.classes)]


def decoder_named(protocol: Protocol, name: str | None) -> str:
    """The decoder that a name or an alias stands for in this protocol; its default for None."""
    decoder = protocol.aliases.get(name, name) if name else protocol.decoders[0]
    if decoder not in (usable := decoders_for(protocol)):
        raise AppError(f"This protocol has no decoder called {name!r}. Choose one of: {', '.join(usable)}.")
    return decoder


def can_drive(model: Model, protocol: Protocol) -> bool:
    """Whether the model is of the kind that the paradigm needs."""
    return model.kind.name == protocol.kind


def suited_to(protocol: Protocol, model: Model) -> Protocol:
    """The protocol with the classes and trial length that a model was trained for."""
    if not can_drive(model, protocol):
        raise AppError(f"This {model.kind.name} model cannot drive {protocol.title}. Choose another paradigm or model.")
    if protocol.companion and not model.companion:
        raise AppError("This model was trained without the confirming imagery. Switch that off, or calibrate again.")
    try:
        return protocol.for_model(model.decoder.layout.classes, model.decoder.layout.window_s)
    except ValueError as error:
        raise AppError(str(error)) from error


def trials_left(acquisition: Acquisition | None, protocol: Protocol) -> int | None:
    """How many cues a replayed file has still to give; None for other devices."""
    events = acquisition.source.events_left() if acquisition else None
    return None if events is None else sum(events[label] for label in protocol.source_cues)


def shortened_to_source(acquisition: Acquisition | None, protocol: Protocol) -> Protocol:
    """The protocol with no more trials than a replayed file has left."""
    available = trials_left(acquisition, protocol)
    return protocol.fitted_to(available) if available else protocol


def check_cues(acquisition: Acquisition, protocol: Protocol, *, has_played: bool) -> None:
    """Raise if the source gives cues that the protocol cannot follow, or has none left."""
    name, events = acquisition.info.name, acquisition.source.events_left()
    if acquisition.info.gives_cues and protocol.own_timing is None:
        raise AppError(
            f"{protocol.title} needs a subject who reacts, and {name} gives cues of its own. "
            "Connect a live device. To train on a recording, choose it under Calibrate."
        )
    if events is None or trials_left(acquisition, protocol):
        return
    if has_played:
        raise AppError(
            f"Every trial of {name} has been played. Connect another file for trials that the model has not seen."
        )
    raise AppError(
        f"{name} has none of the cues {', '.join(protocol.source_cues)}. Its events are: "
        f"{list_events(events)}. Name the cues in the protocol, or with --events, as in T1=left,T2=right."
    )
