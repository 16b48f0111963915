"""A trained model: the verdict, the score beside chance, and what suits its kind of decoder."""

import numpy as np
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QGridLayout, QWidget

from app.review.findings import SIMULATED
from app.sessions.models import Erps, Model, Training, Verdict
from app.ui.head import ScalpMap
from app.ui.plots import line_plot
from app.ui.widgets import Notice, Table, Tone, card, clear, column, label, panel, row
from classifiers.decoder import Explanation
from classifiers.trials import Layout
from devices.electrodes import on_head_map

TONES: dict[Verdict, Tone] = {Verdict.READY: "good", Verdict.RECORD_MORE: "warning", Verdict.CHANCE: "error"}
_TIME = "Time after the cue (s)"
_ERP_NAMES = {"attend": "Target", "imagine": "Non-target", "target": "Target", "nontarget": "Non-target"}
Card = tuple[str, QWidget, str]
"""Heading, content, and a line on how to read it."""


class ResultView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.verdict, self.score, self.remarks = Notice(), label(role="figure"), label(role="hint")
        self.plots = row()
        self.setLayout(column(self.verdict, self.score, (self.plots, 1), self.remarks))

    def show_model(self, model: Model) -> None:
        training, layout, explanation = model.training, model.decoder.layout, model.decoder.explain()
        verdict = training.verdict
        said = f"{verdict.title}. {verdict.advice}"
        if training.triples and verdict is not Verdict.CHANCE:
            said, verdict = f"Recommended tasks: {', '.join(training.triples[0][0])}.", Verdict.READY
        self.verdict.say(said + f"\n{SIMULATED}" * training.simulated, TONES[verdict])
        self.score.setText("\n".join(model.score_lines))
        self.remarks.setText(" ".join([explanation.summary, *training.remarks]))
        clear(self.plots)
        if training.shares:
            cards = [_responses(training), _triples(training) if training.triples else _confusion(training, layout)]
        elif training.erps:
            cards = [*([_by_round(training)] if training.by_round else []), _erps(training.erps)]
        else:
            cards = _time_courses(training, layout)
        for heading, content, hint in (*cards, _learned(layout, explanation)):
            self.plots.addWidget(
                card(heading, (content, 1), label(hint, "hint")), 5 if isinstance(content, Table) else 4
            )


def _table(headers: list[str], rows: list[list[str]]) -> Table:
    table = Table(*headers)
    table.fill(rows)
    table.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return table


def _time_courses(training: Training, layout: Layout) -> list[Card]:
    errors, bits = 100 * np.array(training.error_course), np.array(training.information_course)
    limit = ("chance limit", 100 * (1 - training.score.chance_limit))
    error = line_plot(layout.times_s, {"": errors}, _TIME, "Error (%)", level=limit, y_range=(0, max(60, errors.max())))
    information = line_plot(layout.times_s, {"": bits}, _TIME, "Information (bit)", y_range=(0, max(0.5, bits.max())))
    return [
        ("Error", error, "It should fall well below the dashed line."),
        ("Mutual information", information, "Higher is better; 0 is no control."),
    ]


def _by_round(training: Training) -> Card:
    rounds = len(next(iter(training.by_round.values())))
    rows = [[name, *(f"{100 * accuracy:.0f}" for accuracy in values)] for name, values in training.by_round.items()]
    hint = f"In %, on the same {training.score.n_trials} trials. The first row is the model in use."
    return "Accuracy by number of rounds", _table(["Method", *map(str, range(1, rounds + 1))], rows), hint


def _erps(erps: Erps) -> Card:
    series = {_ERP_NAMES.get(name, name): values for name, values in erps.microvolts.items()}
    low, high = np.min(list(series.values())), np.max(list(series.values()))
    curves = line_plot(
        erps.times_s, series, "Time after the flash (s)", "Amplitude (µV)", y_range=(low, high + 0.3 * (high - low))
    )
    return f"Response at {erps.channel}", curves, "A target should give a bump near 0.3 s."


def _responses(training: Training) -> Card:
    modes = training.shares.values()
    rows = [
        [name.capitalize(), *(f"{100 * getattr(s, name):.0f} %" for s in modes)]
        for name in ("correct", "wrong", "unknown")
    ]
    rows.append(["Switch delay", *("–" if s.switch_delay_s is None else f"{s.switch_delay_s:.1f} s" for s in modes)])
    rows.append(["Information", *(f"{s.bits_per_second:.2f} bit/s" for s in modes)])
    hint = "Twice a second, from 1.5 s after each switch. Mode II waits for two equal answers."
    return "Responses", _table(["", *(f"Mode {mode}" for mode in training.shares)], rows), hint


def _confusion(training: Training, layout: Layout) -> Card:
    counts = np.array(training.shares["I"].confusion)
    shares = 100 * counts / counts.sum(axis=1, keepdims=True).clip(1)
    rows = [[name, *(f"{share:.0f}" for share in own)] for name, own in zip(layout.classes, shares, strict=True)]
    return "Confusion", _table(["Asked", *layout.classes, "unknown"], rows), "Each row: the answers to one task, in %."


def _triples(training: Training) -> Card:
    rows = [[", ".join(tasks), f"{100 * accuracy:.0f} %"] for tasks, accuracy in training.triples]
    hint = "Of forced answers; guessing gives 33 %. The best of 20 is flattered, so calibrate with it next."
    return "Tasks that separate best", _table(["Tasks", "Right"], rows), hint


def _learned(layout: Layout, explanation: Explanation) -> Card:
    if explanation.weights:
        top = 1.35 * max(float(weights.max()) for weights in explanation.weights.values())
        weights = line_plot(layout.times_s, explanation.weights, _TIME, "Weight", y_range=(0, top))
        return "Feature weights", weights, "What counts, and when."
    if not any(map(on_head_map, layout.channels)):
        numbers = np.arange(1, len(layout.channels) + 1)
        return (
            "Patterns",
            line_plot(numbers, explanation.patterns, "Channel", "Weight"),
            "Name the channels for scalp maps.",
        )
    grid, across = QGridLayout(), 1 if len(explanation.patterns) <= 2 else 2
    for number, (name, values) in enumerate(explanation.patterns.items()):
        caption = label(name, "hint")
        caption.setAlignment(Qt.AlignmentFlag.AlignHCenter)
        grid.addLayout(column((ScalpMap(layout.channels, values), 1), caption), number // across, number % across)
    return "Scalp maps", panel((grid, 1)), explanation.patterns_hint
