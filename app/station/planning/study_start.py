"""For `rolandic run`: find a locked study's decoder, and say how the command's flags depart from that study."""

from typing import Any

from app.sessions.models import Model
from app.settings import validated
from app.station.planning.subject_plans import Plans
from app.station.planning.suitability import decoder_named, has_classes_of
from classifiers.decoder import DecoderSettings
from classifiers.registry import method
from paradigms.protocol import Protocol


def planned_decoder(plans: Plans, protocol: Protocol, asked: str | None) -> tuple[str, DecoderSettings | None]:
    """Return the name and the settings of the decoder to train. Settings of None stand for the decoder's defaults.

    The decoder is the one `asked` for, or else the locked study's, or else the paradigm's default. The study's decoder
    comes with the study's settings.
    """
    study = plans.study if plans.locks(protocol.paradigm) else None
    decoder = decoder_named(protocol, asked or (study.decoder if study else None))
    if study is None or decoder != study.decoder:
        return decoder, None
    return decoder, validated(method(decoder).settings, study.decoder_settings, f"The study {plans.facts.study}")


def departures(plans: Plans, protocol: Protocol, decoder: str, model: Model | None) -> list[str]:
    """Return a sentence for each way in which a session would differ from the subject's locked study."""
    if not plans.locked:
        return []
    planned = plans.protocol
    study = f"the locked study {plans.facts.study}"
    if not plans.allows(protocol.paradigm):
        return [f"The paradigm is {protocol.paradigm}, but {study} has {planned.paradigm}."]
    new_decoder = decoder if protocol.calibrates else "starter"
    ours: dict[str, Any] = {"decoder": model.training.decoder if model else new_decoder}
    theirs: dict[str, Any] = {"decoder": plans.decoder}
    if plans.locks(protocol.paradigm):
        ours |= protocol.model_dump(mode="json", exclude={"name"})
        theirs |= planned.model_dump(mode="json", exclude={"name"})
    said = [
        f"The setting {_title(protocol, name)} is {_in_words(ours[name])}, but {study} has {_in_words(theirs[name])}."
        for name in ours
        if ours[name] != theirs[name]
    ]
    if model is None and not plans.locks(protocol.paradigm):
        said.append(f"The calibration is that of {protocol.paradigm}, but {study} has that of {planned.paradigm}.")
    if model and not has_classes_of(model, planned):
        classes = _in_words(model.decoder.layout.classes)
        said.append(f"The model tells {classes} apart, but {study} has {_in_words(planned.classes)}.")
    return said


def _title(protocol: Protocol, name: str) -> str:
    """Return a setting's title in the window, followed by its name in a protocol file."""
    field = type(protocol).model_fields.get(name)
    return f"“{field.title}” ({name})" if field and field.title else name


def _in_words(value: Any) -> str:
    """Return a setting's value as a message shows it, such as "on", "none" or "left, right"."""
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    return "none" if value in (None, "") else str(value)
