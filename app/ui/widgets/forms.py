"""Build a form from a pydantic model of settings, with a row for each field that has a description."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Generic, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from PyQt6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QFileDialog,
    QGridLayout,
    QLineEdit,
    QPlainTextEdit,
    QWidget,
)

from app.settings import range_of, unit_of, validated
from app.ui.signals import Signal
from app.ui.widgets.controls import SpinBox, button, combo, label, refill
from app.ui.widgets.layout import row
from paradigms.protocol.settings import DERIVED, LINES

M = TypeVar("M", bound=BaseModel)


class _PathEdit(QWidget):
    """A line for a file's path, with a Browse button."""

    def __init__(self, field: FieldInfo) -> None:
        super().__init__()
        self.edit = QLineEdit()
        extra: Any = field.json_schema_extra or {}
        self._filter = file_filter(extra.get("endings", ()))
        self.setLayout(row((self.edit, 1), button("Browse…", self._browse)))
        self.setFocusProxy(self.edit)  # type: ignore[arg-type]

    def _browse(self) -> None:
        if path := QFileDialog.getOpenFileName(self, "Choose a file", self.edit.text(), self._filter)[0]:
            self.edit.setText(path)


class _MultiLineEdit(QPlainTextEdit):
    """A text box of several lines, with the `text` and `setText` methods of a `QLineEdit`."""

    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(90)
        self.setTabChangesFocus(True)
        self.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)

    def text(self) -> str:
        return self.toPlainText()

    def setText(self, text: str) -> None:
        self.setPlainText(text)


class _CheckBoxes(QWidget):
    """A row of check boxes, for choosing any number out of a few names."""

    def __init__(self, names: Sequence[str]) -> None:
        super().__init__()
        self.boxes = {name: QCheckBox(name) for name in names}
        self.setLayout(row(*self.boxes.values(), None))


def file_filter(endings: Collection[str]) -> str:
    """Return a file dialog's filter for recordings with the given file endings, such as ".edf", or for all files."""
    patterns = " ".join(f"*{ending} *{ending.upper()}" for ending in endings)
    return f"Recordings ({patterns});;All files (*)" if endings else "All files (*)"


def _editor(name: str, field: FieldInfo) -> QWidget:
    """Return the widget that suits the type of a settings field."""
    kind = field.annotation
    if field.json_schema_extra == LINES:
        return _MultiLineEdit()
    if kind is bool:
        return QCheckBox()
    if kind in (int, float):
        spin = SpinBox(*(range_of(field) or (-1e6, 1e6)), decimals=0 if kind is int else 2, suffix=unit_of(name))
        spin.setSingleStep(1 if kind is int or spin.maximum() > 60 else 0.1)
        return spin
    if get_origin(kind) is tuple and get_origin(get_args(kind)[0]) is Literal:
        return _CheckBoxes(get_args(get_args(kind)[0]))
    if get_origin(kind) is Literal:
        return combo((str(value), value) for value in get_args(kind))
    return _PathEdit(field) if Path in (kind, *get_args(kind)) else QLineEdit()


class SettingsForm(QWidget, Generic[M]):
    """A form that edits the settings of a pydantic model, with a row for each field that has a description."""

    changed = Signal()

    def __init__(
        self,
        model: type[M],
        values: Mapping[str, Any] | None = None,
        *,
        choose: Collection[str] = (),
        help_beside: bool = True,
    ) -> None:
        """Build the rows, and fill them from `values` or else with the model's defaults.

        The text fields named in `choose` become drop-down lists, which `offer` fills. With `help_beside`, each field's
        description stands beside its editor as well as in its tool tip.
        """
        super().__init__()
        self.model = model
        self.editors: dict[str, QWidget] = {}
        self._rows: dict[str, list[QWidget]] = {}
        self._others: dict[str, Any] = {}  # the given values of the fields that have no row
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setHorizontalSpacing(10)
        grid.setVerticalSpacing(5)
        grid.setColumnMinimumWidth(1, 150 if help_beside else 90)
        grid.setColumnStretch(2 if help_beside else 1, 1)
        for number, (name, field) in enumerate(item for item in model.model_fields.items() if item[1].description):
            editor = combo(()) if name in choose else _editor(name, field)
            editor.setToolTip(field.description)
            editor.setAccessibleName(field.title)
            self.editors[name] = editor
            self._rows[name] = [label(field.title or name, wrap=False), editor]
            if help_beside:
                self._rows[name].append(label(field.description or "", "hint"))
            for place, widget in enumerate(self._rows[name]):
                grid.addWidget(widget, number, place)
            if isinstance(editor, QLineEdit | _MultiLineEdit) and len(str(field.default)) > 20:
                editor.setMinimumWidth(340)
            if isinstance(editor, _PathEdit) and field.is_required():
                grid.setColumnStretch(1, 2)
            elif isinstance(editor, _PathEdit):
                editor.setMinimumWidth(300)
            self._watch(editor)
        self.set_values(values or {})

    def _watch(self, editor: Any) -> None:
        """Emit `changed` whenever the value in an editor changes."""
        editor = editor.edit if isinstance(editor, _PathEdit) else editor
        if isinstance(editor, _CheckBoxes):
            for box in editor.boxes.values():
                self._watch(box)
        elif isinstance(editor, QDoubleSpinBox):
            editor.valueChanged.connect(self.changed)
        elif isinstance(editor, QCheckBox):
            editor.toggled.connect(self.changed)
        elif isinstance(editor, QComboBox):
            editor.currentTextChanged.connect(self.changed)
        else:
            editor.textChanged.connect(self.changed)

    def offer(self, name: str, choices: list[tuple[str, str]], *, editable: bool) -> None:
        """Fill the drop-down list of the field `name` with (text, value) choices.

        If `editable` is true, the user may also type a value that is not in the list.
        """
        box = self.editors[name]
        current = self.values()[name]
        assert isinstance(box, QComboBox)
        box.setEditable(editable)
        refill(box, choices, current)
        if editable and box.findData(current) < 0 and (current or not choices):
            box.setEditText(current)
        self.changed.emit()

    def show_only(self, names: Collection[str]) -> None:
        """Show the rows of the named fields, and hide all other rows."""
        for name, widgets in self._rows.items():
            for widget in widgets:
                widget.setHidden(name not in names)

    def set_values(self, values: Mapping[str, Any]) -> None:
        """Fill the form from values by field name. A field without a value gets its default."""
        derived = (name for name, field in self.model.model_fields.items() if field.json_schema_extra == DERIVED)
        self._others = {name: values[name] for name in values.keys() - {*self.editors, *derived}}
        self.blockSignals(True)
        for name, editor in self.editors.items():
            field = self.model.model_fields[name]
            # Remembered values come from a file that anyone may have edited.
            with suppress(TypeError, ValueError):
                _write(editor, values.get(name, None if field.is_required() else field.default))
        self.blockSignals(False)
        self.changed.emit()

    def values(self) -> dict[str, Any]:
        """Return the form's values by field name, not yet validated."""
        read = {name: _read(editor) for name, editor in self.editors.items()}
        return self._others | {name: value for name, value in read.items() if value is not None}

    def value(self) -> M:
        """Return the form's settings as a validated model. Raise `AppError`, naming the field, if they are invalid."""
        return validated(self.model, self.values(), "Check the settings")


def _write(editor: Any, value: Any) -> None:
    """Put a value into an editor of any kind."""
    if isinstance(editor, _CheckBoxes):
        for name, box in editor.boxes.items():
            box.setChecked(name in value)
    elif isinstance(editor, QCheckBox):
        editor.setChecked(bool(value))
    elif isinstance(editor, QDoubleSpinBox):
        editor.setValue(float(value))
    elif isinstance(editor, QComboBox):
        if editor.findData(value) < 0 and not editor.count():
            editor.addItem(str(value or ""), value or "")
        editor.setCurrentIndex(max(0, editor.findData(value)))
    else:
        line = editor.edit if isinstance(editor, _PathEdit) else editor
        line.setText(str(value or ""))
        if isinstance(editor, QLineEdit):
            editor.setCursorPosition(0)


def _read(editor: Any) -> Any:
    """Return the value in an editor of any kind. An empty path gives None."""
    if isinstance(editor, _CheckBoxes):
        return tuple(name for name, box in editor.boxes.items() if box.isChecked())
    if isinstance(editor, QCheckBox):
        return editor.isChecked()
    if isinstance(editor, QDoubleSpinBox):
        return editor.value() if editor.decimals() else round(editor.value())
    if isinstance(editor, QComboBox):
        typed = editor.currentText() != editor.itemText(editor.currentIndex()) or not editor.count()
        return editor.currentText() if typed else editor.currentData()
    if isinstance(editor, _PathEdit):
        return editor.edit.text().strip() or None
    return editor.text()
