"""Decide which protocol, decoder and model a subject's sessions use, from their own plan and their study."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from app.errors import USER_ERRORS, AppError
from app.sessions.home import Home
from app.sessions.models import Model
from app.sessions.plans import ANY_KIND, Plan, Setup, Studies, Study, SubjectFacts, read_plan, write_plan
from app.sessions.protocols import presets, protocol_from, protocol_type
from app.sessions.texts import LANGUAGES, Wording
from app.station.planning.suitability import has_classes_of
from paradigms.protocol import Protocol
from paradigms.protocol.settings import sham_source
from paradigms.registry import DEFAULT_PARADIGM


@dataclass(frozen=True)
class Plans:
    """A subject's stored plan together with their study, from which each paradigm's protocol and decoder follow.

    The value is immutable: the methods that change it return a copy, which `write` stores.
    """

    home: Home
    subject: str | None = None
    plan: Plan = field(default_factory=Plan)
    study: Study | None = None

    @classmethod
    def read(cls, home: Home, subject: str) -> Self:
        """Read a subject's plan and their study from the home folder. Raises if either cannot be read."""
        plan = read_plan(home.folder_of(subject))
        return cls(home, subject, plan, Studies(home.path).read(plan.facts.study))

    def write(self) -> None:
        """Store the subject's plan. Without a subject there is nothing to store."""
        if self.subject:
            write_plan(self.home.add_subject(self.subject), self.plan)

    @property
    def facts(self) -> SubjectFacts:
        return self.plan.facts

    @property
    def wording(self) -> Wording:
        """The translator of scenes into the subject's language."""
        return Wording(self.facts.language, self.home.path)

    @property
    def locked(self) -> bool:
        """Whether the subject is in a locked study."""
        return self.study is not None and self.study.locked

    def locks(self, paradigm: str) -> bool:
        """Return whether a locked study fixes this paradigm's settings."""
        return self.study is not None and self.study.locked and self.study.paradigm == paradigm

    def allows(self, paradigm: str) -> bool:
        """Return whether the subject may be given this paradigm. Only a locked study forbids any paradigm."""
        return self.study is None or not self.locked or paradigm in (self.study.paradigm, *self.study.also_allows)

    def setup(self, paradigm: str) -> Setup:
        """Return the protocol and decoder that are planned for a paradigm: the study's set-up, or the subject's own.

        The study's set-up holds for the study's paradigm, unless the study is unlocked and the subject's own set-up was
        changed after the study was last saved.
        """
        own = self.plan.setups.get(paradigm, Setup())
        study = self.study
        if study is None or study.paradigm != paradigm:
            return own
        return study if study.locked or own.protocol is None or own.revision != study.revision else own

    @cached_property
    def protocol(self) -> Protocol:
        """The protocol that a session begins with: a locked study's, or else that of the paradigm chosen last.

        If no paradigm was chosen yet, this is the study's protocol, or else that of the subject's last real, live
        session, or else the default preset.
        """
        if self.study and (self.locked or not self.plan.paradigm):
            return self.protocol_for(self.study.paradigm)
        if self.plan.paradigm:
            return self.protocol_for(self.plan.paradigm)
        return self._last_recorded(None) or presets()[DEFAULT_PARADIGM]

    @property
    def decoder(self) -> str:
        """The name of the decoder that is planned for `protocol`.

        If that protocol has no calibration, the name is "starter", which is the built-in model.
        """
        planned = self.protocol
        if not planned.calibrates:
            return "starter"
        return self.setup(planned.paradigm).decoder or planned.decoders[0]

    def protocol_for(self, paradigm: str) -> Protocol:
        """Return the subject's protocol for a paradigm.

        This is the planned protocol, or else that of the subject's last real, live session of the paradigm, or else the
        standard preset.
        """
        protocol_type(paradigm)  # raises if the paradigm is not installed
        if (setup := self.setup(paradigm)).protocol is None:
            return self._last_recorded(paradigm) or self.fitted(presets()[paradigm])
        protocol = protocol_from(setup.protocol, f"The protocol that is planned for {self.subject}")
        return self.fitted(protocol) if setup is self.study else protocol

    def _last_recorded(self, paradigm: str | None) -> Protocol | None:
        """Return the protocol of the subject's last real, live session of a paradigm, or of any paradigm for None.

        Imported, replayed and simulated sessions do not count.
        """
        if not self.subject:
            return None
        for listed in self.home.sessions(self.subject):
            record = listed.record
            is_live = record is not None and not (record.imported or record.replayed or record.simulated)
            if record and is_live and paradigm in (None, record.paradigm):
                with suppress(*USER_ERRORS):
                    return record.settings
        return None

    def fitted(self, protocol: Protocol) -> Protocol:
        """Return a preset's or a study's protocol adapted to the subject's affected side.

        A protocol that trains one hand against rest gets the affected hand. Any other protocol stays as it is.
        """
        return protocol.for_subject(self.facts.affected_side)

    def caution(self, protocol: Protocol) -> str:
        """Return a caution if the protocol trains only the unaffected hand, and otherwise an empty string."""
        if self.fitted(protocol) == protocol:
            return ""
        return f"The affected side is {self.facts.affected_side}, but this trains the other hand."

    def check_protocol(self, protocol: Protocol) -> None:
        """Raise `AppError` if `protocol` differs from a locked study in its paradigm, classes or sham feedback.

        A protocol of a further paradigm that the study allows is not checked.
        """
        if not self.locked:
            return
        planned = self.protocol
        study = self.facts.study
        if not self.locks(protocol.paradigm) and self.allows(protocol.paradigm):
            return
        if (protocol.paradigm, set(protocol.classes)) != (planned.paradigm, set(planned.classes)):
            raise AppError(f"The study {study} is locked to {planned.title}, with {', '.join(planned.classes)}.")
        if sham_source(protocol) != sham_source(planned):
            raise AppError(f"The study {study} is locked, and so is whether its feedback is real or sham.")

    def check_model(self, model: Model) -> None:
        """Raise `AppError` if a locked study has other classes or another decoder than `model`."""
        if not self.locked:
            return
        decoder = self.decoder
        if not (has_classes_of(model, self.protocol) and model.training.decoder == decoder):
            raise AppError(
                f"The study {self.facts.study} is locked to a {decoder} model of its own tasks, and this is another."
            )

    def model_path(self, kind: str) -> Path | None:
        """Return the file of the model that the subject used last for this kind of decoder, or None."""
        file = self.plan.models.get(kind) or self.plan.models.get(ANY_KIND)
        return self.home.folder_of(self.subject) / file if self.subject and file else None

    def changed(self, **values: Any) -> Self:
        """Return a copy with other values for these fields of the subject's `Plan`."""
        return replace(self, plan=self.plan.model_copy(update=values))

    def with_protocol(self, protocol: Protocol) -> Self:
        """Return a copy in which this protocol is planned for its paradigm, and that paradigm is the last chosen.

        The other paradigms keep their plans. A locked study's set-up is not changed.
        """
        planned = self._with_setup(protocol.paradigm, protocol=protocol.model_dump(mode="json"))
        return planned.changed(paradigm=protocol.paradigm)

    def with_decoder(self, paradigm: str, decoder: str, settings: dict[str, Any]) -> Self:
        """Return a copy in which this decoder is planned for the paradigm, unless a locked study fixes the decoder."""
        return self._with_setup(paradigm, decoder=decoder, decoder_settings=settings)

    def _with_setup(self, paradigm: str, **values: Any) -> Self:
        if self.locks(paradigm):
            return self
        before = self.setup(paradigm).model_dump(include=set(Setup.model_fields))
        return self.changed(setups=self.plan.setups | {paradigm: Setup(**before | values)})

    def with_model(self, kind: str, path: Path) -> Self:
        """Return a copy that names this file as the model last used for its kind of decoder."""
        if self.subject is None:
            return self
        folder = self.home.folder_of(self.subject)
        file = path.relative_to(folder) if path.is_relative_to(folder) else path.absolute()
        return self.changed(models=self.plan.models | {kind: file.as_posix()})

    def with_facts(self, facts: SubjectFacts) -> Self:
        """Return a copy with these facts about the subject. A subject who joins a study takes on the study's protocol.

        Raises if that study cannot be read.
        """
        described = self.changed(facts=facts)
        if facts.study == self.facts.study:
            return described
        return described.in_study(Studies(self.home.path).read(facts.study))

    def in_study(self, study: Study | None) -> Self:
        """Return a copy in which the subject follows this study, in place of their own plan for its paradigm."""
        if study is None:
            return replace(self, study=None)
        setups = {paradigm: setup for paradigm, setup in self.plan.setups.items() if paradigm != study.paradigm}
        return replace(self.changed(setups=setups, paradigm=""), study=study)

    def check_study_name(self, name: str) -> None:
        """Raise if saving under this name would replace a locked study, or a study that the subject is not in."""
        studies = Studies(self.home.path)
        if (old := studies.read(name)) and old.locked:
            raise AppError(f"The study {name} is locked. Unlock it first, or choose another name.")
        same = [known for known in studies.names() if known.casefold() == name.casefold()]
        if same and name != self.facts.study:
            raise AppError(
                f"There is a study {same[0]} already. Choose another name, or change it from a subject in it."
            )

    def summary(self) -> str:
        """Return one line on the planned protocol, any sham feedback, and the subject's facts."""
        facts = self.facts
        protocol = self.protocol
        said = []
        if sham_source(protocol):
            said.append("sham feedback")
        if facts.study:
            said.append(self._study_in_words())
        if facts.group:
            said.append(f"group {facts.group}")
        if facts.handedness:
            said.append("ambidextrous" if facts.handedness == "both" else f"{facts.handedness}-handed")
        if facts.affected_side:
            said.append(f"affected side: {facts.affected_side}")
        said.append(LANGUAGES[facts.language])
        return f"{protocol.title}, “{protocol.name}”; {'; '.join(said)}."

    def _study_in_words(self) -> str:
        named = f"study {self.facts.study}"
        if self.study is None:
            return f"{named} (it is gone)"
        return f"{named} (locked)" if self.locked else named
