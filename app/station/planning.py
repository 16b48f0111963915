"""The chosen subject's plan: what their sessions use, kept up to date as the experimenter works."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from app.errors import USER_ERRORS, AppError
from app.sessions.home import Home
from app.sessions.models import Model
from app.sessions.plans import Plan, Setup, Studies, Study, SubjectFacts, read_plan, write_plan
from app.sessions.protocols import presets, protocol_from
from app.sessions.texts import LANGUAGES, Wording
from app.station.suitability import has_classes_of
from paradigms.protocol import Protocol
from paradigms.registry import DEFAULT_PARADIGM


class Planner:
    def __init__(self, home: Home, subject: str | None = None) -> None:
        """Without a subject nothing is stored. Raises if the subject's plan or study cannot be read."""
        self.studies = Studies(home.path)
        self._home, self._subject = home, subject
        self.plan = read_plan(home.folder_of(subject)) if subject else Plan()
        self.study = self.studies.read(self.plan.facts.study)

    @property
    def locked(self) -> bool:
        return self.study is not None and self.study.locked

    @property
    def setup(self) -> Setup:
        """A study's, if it is locked or the subject has none of their own."""
        return self.study if self.study and (self.locked or self.plan.protocol is None) else self.plan

    @property
    def wording(self) -> Wording:
        return Wording(self.plan.facts.language, self._home.path)

    def protocol(self) -> Protocol:
        """The planned one; else that of the subject's last live session; else the standard one."""
        if (planned := self.setup.protocol) is not None:
            protocol = protocol_from(planned, f"The protocol that is planned for {self._subject}")
            return protocol if self.setup is self.plan else self.fitted(protocol)
        for listed in self._home.sessions(self._subject) if self._subject else ():
            if (record := listed.record) and not (record.imported or record.replayed or record.simulated):
                with suppress(*USER_ERRORS):
                    return record.settings
        return presets()[DEFAULT_PARADIGM]

    def check_lock(self, protocol: Protocol, model: Model | None) -> None:
        """Raises if a locked study has another paradigm, other classes or another decoder."""
        if not self.locked:
            return
        planned, study = self.protocol(), self.plan.facts.study
        decoder = self.setup.decoder if planned.calibrates else "starter"
        if (protocol.paradigm, set(protocol.classes)) != (planned.paradigm, set(planned.classes)):
            raise AppError(f"The study {study} is locked to {planned.title}, with {', '.join(planned.classes)}.")
        if model and not (has_classes_of(model, planned) and model.training.decoder == decoder):
            raise AppError(f"The study {study} is locked to a {decoder} model of its own tasks, and this is another.")

    def caution(self, protocol: Protocol) -> str:
        """Empty unless it trains one hand, and that is not the affected one."""
        side = self.plan.facts.affected_side
        return (
            "" if self.fitted(protocol) == protocol else f"The affected side is {side}, but this trains the other hand."
        )

    def fitted(self, protocol: Protocol) -> Protocol:
        """A protocol that was made for anybody, for this subject."""
        return protocol.for_subject(self.plan.facts.affected_side)

    @property
    def model_path(self) -> Path | None:
        return self._home.folder_of(self._subject) / self.plan.model if self._subject and self.plan.model else None

    def update(self, **values: Any) -> None:
        if (plan := self.plan.model_copy(update=values)) != self.plan:
            if self._subject:
                write_plan(self._home.add_subject(self._subject), plan)
            self.plan = plan

    def describe(self, facts: SubjectFacts) -> None:
        """A subject who joins a study takes on its protocol."""
        study = self.studies.read(facts.study)
        joins = study is not None and facts.study != self.plan.facts.study
        self.update(facts=facts, **({"protocol": None, "decoder": "", "decoder_settings": {}} if joins else {}))
        self.study = study

    def keep_protocol(self, protocol: Protocol) -> None:
        if not self.locked:
            decoder = {"decoder": self.setup.decoder, "decoder_settings": self.setup.decoder_settings}
            self.update(protocol=protocol.model_dump(mode="json"), **decoder)

    def keep_decoder(self, name: str, settings: dict[str, Any]) -> None:
        if not self.locked:
            self.update(protocol=self.setup.protocol, decoder=name, decoder_settings=settings)

    def keep_model(self, path: Path) -> None:
        if self._subject:
            folder = self._home.folder_of(self._subject)
            self.update(model=(path.relative_to(folder) if path.is_relative_to(folder) else path.absolute()).as_posix())

    def save_study(
        self, name: str, protocol: Protocol, decoder: str, settings: dict[str, Any], *, locked: bool
    ) -> None:
        """Make these a study's, and put the subject into it."""
        name = name.strip()
        if (old := self.studies.read(name)) and old.locked:
            raise AppError(f"The study {name} is locked. Unlock it first, or choose another name.")
        same = [known for known in self.studies.names() if known.casefold() == name.casefold()]
        if same and name != self.plan.facts.study:
            raise AppError(
                f"There is a study {same[0]} already. Choose another name, or change it from a subject in it."
            )
        data = protocol.changed(name=name).model_dump(mode="json")
        self.studies.write(name, Study(protocol=data, decoder=decoder, decoder_settings=settings, locked=locked))
        self.update(protocol=None, decoder="", decoder_settings={})
        self.describe(self.plan.facts.model_copy(update={"study": name}))

    def unlock_study(self) -> None:
        if self.study:
            self.study = self.study.model_copy(update={"locked": False})
            self.studies.write(self.plan.facts.study, self.study)
            self.update(protocol=None, decoder="", decoder_settings={})

    def summary(self) -> str:
        """The plan in a few words."""
        facts, protocol = self.plan.facts, self.protocol()
        said = [
            facts.study
            and f"study {facts.study}{' (locked)' if self.locked else '' if self.study else ' (it is gone)'}",
            facts.group and f"group {facts.group}",
            facts.handedness and ("ambidextrous" if facts.handedness == "both" else f"{facts.handedness}-handed"),
            facts.affected_side and f"affected side: {facts.affected_side}",
            LANGUAGES[facts.language],
        ]
        return f"{protocol.title}, “{protocol.name}”; {'; '.join(filter(None, said))}."
