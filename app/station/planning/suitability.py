"""Check whether a protocol, a decoder, a model and a signal source suit each other, and adapt the protocol."""

from app.errors import AppError
from app.live.decoding import live_decoders
from app.live.signal.acquisition import Acquisition
from app.live.signal.electrode_watch import faults_in_words, present_quality
from app.sessions.models import Model
from app.sessions.protocols import adapting_of
from classifiers.registry import DECODERS, method
from classifiers.trials import Layout
from devices.channels.quality import WINDOW_S
from devices.recording import list_events
from paradigms.protocol import Protocol
from paradigms.protocol.abilities import BuiltInModel, CompanionDecoder, DecoderAliases, SourceCues
from paradigms.protocol.matching import shortened_to

_JUDGED_S = 12.0


def decoders_for(protocol: Protocol) -> list[str]:
    """Return the names of the decoders that can be trained for this protocol.

    They are of the kind that the protocol needs, such as imagery, and can tell its number of classes apart.
    """
    methods = {name: method(name) for name in (*protocol.decoders, *DECODERS)}
    return [name for name, m in methods.items() if m.kind == protocol.kind and m.max_classes >= len(protocol.classes)]


def decoder_named(protocol: Protocol, name: str | None) -> str:
    """Return the decoder that a name or an alias stands for in this protocol, or for None the protocol's default.

    Raises `AppError` if that decoder does not suit the protocol.
    """
    decoder = name or protocol.decoders[0]
    if name and (aliases := protocol.find_ability(DecoderAliases)):
        decoder = aliases.names.get(name, name)
    if decoder not in (usable := decoders_for(protocol)):
        raise AppError(f"This protocol has no decoder called {name!r}. Choose one of: {', '.join(usable)}.")
    return decoder


def can_drive(model: Model, protocol: Protocol) -> bool:
    """Return whether the model has the kind of decoder, such as imagery, that the protocol's paradigm needs."""
    return model.kind.name == protocol.kind


def has_classes_of(model: Model, protocol: Protocol) -> bool:
    """Return whether the model has the kind of decoder that the protocol needs, and its classes in any order."""
    return can_drive(model, protocol) and set(model.decoder.layout.classes) == set(protocol.classes)


def suited_to(protocol: Protocol, model: Model) -> Protocol:
    """Return the protocol with the classes and trial length that a model was trained for, or raise `AppError`."""
    if not can_drive(model, protocol):
        raise AppError(f"This {model.kind.name} model cannot drive {protocol.title}. Choose another paradigm or model.")
    if protocol.provides(CompanionDecoder) and not model.companion:
        raise AppError("This model was trained without the confirming imagery. Switch that off, or calibrate again.")
    try:
        return protocol.for_model(model.decoder.layout.classes, model.decoder.layout.window_s)
    except ValueError as error:
        raise AppError(str(error)) from error


def suited_to_model_and_signal(protocol: Protocol, model: Model, acquisition: Acquisition) -> Protocol:
    """Return the protocol with the classes and trial length that a model was trained for.

    Raises `AppError` if the model does not suit the protocol, or reads a channel that the montage has as EOG or EMG.
    Raises `DecoderError` if the signal's channels or sampling rate do not suit the model.
    """
    protocol = suited_to(protocol, model)
    if adapting_of(protocol).learn:
        model.check_can_learn()
    needed = model.decoder.layout.channels
    live_decoders(model, protocol, acquisition.montage.names, acquisition.info.sfreq)  # raises if unsuited
    if retyped := [c.name for c in acquisition.montage.channels if c.name in needed and c.type in ("eog", "emg")]:
        raise AppError(
            f"The model reads {', '.join(retyped)}, which the montage now gives to the eye and muscle checks. "
            "Train it again, or change the type back under Device > Montage."
        )
    return protocol


def needed_channels(protocol: Protocol, model: Model | None) -> tuple[str, ...]:
    """Return the channels that a run needs: the model's channels, or without a model the paradigm's electrodes.

    The channels of a second (companion) model count too, if the protocol uses that model.
    """
    if model is None:
        return protocol.electrodes
    channels = model.decoder.layout.channels
    if model.companion and protocol.provides(CompanionDecoder):
        channels = (*channels, *model.companion.decoder.layout.channels)
    return tuple(dict.fromkeys(channels))


def electrode_cautions(acquisition: Acquisition, protocol: Protocol, model: Model | None) -> list[str]:
    """Return a caution on needed channels that are missing or marked as bad, and on any channels with a poor signal."""
    needed = needed_channels(protocol, model)
    who = "The model reads" if model else f"{protocol.title} looks at"
    eeg = {channel.name for channel in acquisition.montage.channels if channel.eeg}
    said = []
    if missing := [name for name in needed if name not in eeg]:
        said.append(f"{who} {', '.join(missing)}, which the montage does not have as EEG.")
    if bad := [name for name in needed if name in acquisition.bad]:
        said.append(f"{who} {', '.join(bad)}, marked as bad.{' Train it again to do without.' if model else ''}")
    return said + faults_in_words(present_quality(acquisition, WINDOW_S))


def starter_for(protocol: Protocol, acquisition: Acquisition | None) -> Model:
    """Return the built-in model, which needs no calibration, fitted to the EEG channels that work.

    The channels are judged on the newest 12 s of signal, or on the whole of a replayed file. Raises `AppError` without
    a device, or if the protocol cannot use the built-in model.
    """
    from app.training.starter_model import starter_model

    if acquisition is None:
        raise AppError("Connect a device first, under Device.")
    if not protocol.provides(BuiltInModel):
        raise AppError(f"The starter model is for imagery, and cannot drive {protocol.title}. Calibrate instead.")
    montage = acquisition.montage
    rows = acquisition.eeg_rows
    channels = tuple(montage.names[row] for row in rows)
    offered = Layout(acquisition.info.sfreq, channels, protocol.classes, protocol.window_s)
    if (whole := acquisition.source.whole_signal()) is not None:
        return starter_model(offered, whole[rows] * montage.uv_per_unit)
    return starter_model(offered, acquisition.recent(_JUDGED_S).samples[rows])


def trials_left(acquisition: Acquisition | None, protocol: Protocol) -> int | None:
    """Return how many of the protocol's cues a replayed file has still to give, or None for any other device."""
    events = acquisition.source.events_left() if acquisition else None
    return None if events is None else sum(events[label] for label in protocol.source_cues)


def shortened_to_source(acquisition: Acquisition | None, protocol: Protocol) -> Protocol:
    """Return the protocol with no more trials than a replayed file has left. Any other device leaves it unchanged."""
    available = trials_left(acquisition, protocol)
    return shortened_to(protocol, available) if available else protocol


def check_cues(acquisition: Acquisition, protocol: Protocol, *, has_played: bool) -> None:
    """Raise `AppError` if the source gives cues that the protocol cannot follow, or has no cues left.

    `has_played` says that the session has runs already, so that the file's cues may have been used up.
    """
    name = acquisition.info.name
    events = acquisition.source.events_left()
    if acquisition.info.gives_cues and not protocol.provides(SourceCues):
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
        f"{list_events(events)}. Name the cues when you connect it, or with --events, as in T1=left,T2=right."
    )
