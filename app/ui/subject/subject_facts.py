"""The form and the dialog for a subject's study, group, handedness, affected side and language."""

from PyQt6.QtWidgets import QDialog, QFormLayout, QLineEdit, QWidget

from app.sessions.plans import SubjectFacts
from app.sessions.texts import LANGUAGES
from app.ui.widgets.controls import button, combo, refill
from app.ui.widgets.layout import padded, row

_SIDES = (("right", "right"), ("left", "left"), ("both", "both"))


class FactsForm(QWidget):
    """A form for what is known of a subject besides their code: study, group, handedness, affected side, language."""

    def __init__(self) -> None:
        super().__init__()
        self.handedness = combo((("not noted", ""), *_SIDES))
        self.affected_side = combo((("none", ""), *_SIDES))
        self.language = combo((name, code) for code, name in LANGUAGES.items())
        self.study = combo(())
        self.study.setMinimumWidth(120)
        self.group = QLineEdit()
        self.group.setMaxLength(60)
        self.language.setToolTip("Of the subject's screen. The translations are model-made: have a speaker check them.")
        self.study.setToolTip("A protocol is saved as a study's under Calibrate > Protocol.")
        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        for title, field in (
            ("Study", self.study),
            ("Group", self.group),
            ("Handedness", self.handedness),
            ("Affected side of the body", self.affected_side),
            ("Language", self.language),
        ):
            field.setAccessibleName(title)
            form.addRow(title, field)

    def offer_studies(self, names: list[str], chosen: str) -> None:
        """Fill the list of studies with `names`, and select the study `chosen`."""
        refill(self.study, [("(no study)", ""), *((name, name) for name in names)], chosen)

    def show_facts(self, facts: SubjectFacts) -> None:
        self.group.setText(facts.group)
        for name in ("handedness", "affected_side", "language", "study"):
            box = getattr(self, name)
            box.setCurrentIndex(max(0, box.findData(getattr(facts, name))))

    def value(self) -> SubjectFacts:
        """Return the subject's facts as the form shows them now."""
        chosen = {
            name: getattr(self, name).currentData() for name in ("handedness", "affected_side", "language", "study")
        }
        return SubjectFacts(group=self.group.text(), **chosen)


class FactsDialog(QDialog):
    """A dialog that changes the study, group, handedness, affected side or language of an existing subject."""

    def __init__(self, parent: QWidget, subject: str, facts: SubjectFacts, studies: list[str]) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Subject {subject}")
        self.form = FactsForm()
        self.save_button = button("Save", self.accept, primary=True)
        self.form.offer_studies(studies, facts.study)
        self.form.show_facts(facts)
        self.save_button.setDefault(True)
        self.setLayout(padded(self.form, row(None, button("Cancel", self.reject), self.save_button)))
