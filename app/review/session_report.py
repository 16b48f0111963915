"""One session as a document."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from app.review import figures
from app.review.analysis import ERP_TIMES_S, Analysis
from app.review.document import Document, Plot, Section
from app.review.feedback_summary import SIMULATED
from app.review.rhythms import OPPOSITE, Rhythms
from app.review.session_facts import can_it_be_trusted, did_it_work
from app.sessions.run_result import pooled
from classifiers.metrics import confusion_matrix
from classifiers.registry import kind_named
from devices.electrodes import on_head_map
from paradigms.protocol import Protocol
from paradigms.results import ReportSection

_CUE_TIME = "Time after the cue (s)"


def session_document(found: Analysis) -> Document:
    record = found.record
    protocol = record.runs[-1].settings if record.runs else record.settings
    scores = list(_score_plots(found, protocol))
    source = record.device.name if record.device else "trained from earlier recordings"
    front = [
        Section("Did this session work?", did_it_work(found)),
        Section("Can it be trusted?", can_it_be_trusted(found)),
    ]
    if scores:
        front.append(Section("Scores", plots=scores[:2]))
    rest = [
        Section("Excluded trials", table=_exclusions(found)),
        Section("Time courses", plots=scores[2:]),
        Section("Responses to the flashes", plots=list(_erp_plots(found))),
        Section(
            "Brain rhythms",
            table=_erd_table(found.rhythms, protocol),
            plots=list(_rhythm_plots(found.rhythms, protocol)),
        ),
        *(_paradigm_section(found, section) for section in found.results.sections),
    ]
    document = Document(
        title=f"Subject {record.subject}, {record.started:%Y-%m-%d %H:%M}",
        subtitle=f"{protocol.title}; {source}; runs: {len(record.runs)}, {found.seconds / 60:.0f} min in all.",
        banner=SIMULATED if record.simulated else "",
        front=front,
        rest=[section for section in rest if section.text or section.table or section.plots],
    )
    return with_notes(document, record.notes)


def with_notes(document: Document, notes: str) -> Document:
    rest = [section for section in document.rest if section.heading != "Notes"]
    return replace(document, rest=[Section("Notes", text=notes), *rest] if notes.strip() else rest)


def _exclusions(found: Analysis) -> list[list[str]]:
    rows = [
        [run.file, str(e.trial), f"{e.made:%Y-%m-%d}", e.reason] for run in found.record.runs for e in run.exclusions
    ]
    return [["Run", "Trial", "Excluded on", "Reason"], *rows] if rows else []


def _score_plots(found: Analysis, protocol: Protocol) -> Iterator[Plot]:
    model, how = found.model, "Rows are what was asked for. Right answers lie on the diagonal."
    if counts := pooled(run.result.confusion for run in found.record.runs):
        scored = next(run for run in reversed(found.record.runs) if run.result.confusion)
        yield Plot.of("Answers in feedback", how, figures.confusion(counts, scored.settings.outcomes))
    elif model and model.held_out.labels.size:
        classes = model.decoder.layout.classes
        matrix = confusion_matrix(model.held_out.labels, model.held_out.courses[:, -1].argmax(axis=1), len(classes))
        yield Plot.of("Answers in calibration", how, figures.confusion(matrix.tolist(), classes))
    elif model and (counts := model.findings.response_confusion):
        responses = figures.confusion(counts, model.decoder.layout.classes)
        yield Plot.of("Responses in calibration", how, responses)
    if found.courses:
        times_s = np.linspace(0, np.median([times[-1] for times, _ in found.courses]), 60)
        shares = 100 * np.array([np.interp(times_s, *course) for course in found.courses])
        series, guess = {"mean and 95 % interval": figures.mean_band(shares)}, (100 / len(protocol.classes), "guessing")
        how = "How sure the computer was of the right answer. It should climb after the cue."
        yield Plot.of(
            "Confidence in feedback", how, figures.curves(times_s, series, _CUE_TIME, "Confidence (%)", guess)
        )
    if model and len(model.findings.accuracy_course) > 1:
        training, times_s = model.training, model.decoder.layout.times_s
        accuracy = {"accuracy": 100 * np.array(model.findings.accuracy_course)}
        limit = (100 * training.score.chance_limit, "chance limit")
        how = "Accuracy if the computer had to answer at that moment. It should rise above the dashed line."
        yield Plot.of(
            "Accuracy in calibration", how, figures.curves(times_s, accuracy, _CUE_TIME, "Accuracy (%)", limit)
        )


def _erp_plots(found: Analysis) -> Iterator[Plot]:
    if found.erps:
        series = {
            f"{kind} ({len(rows)})": figures.mean_band(np.array(rows))
            for kind, rows in sorted(found.erps.items(), reverse=True)
        }
        figure = figures.curves(ERP_TIMES_S, series, "Time after the flash (s)", "Amplitude (µV)", (0, ""))
        how = "A flash that is attended to (target) should give a bump near 0.3 s that the others lack."
        yield Plot.of(f"Mean response at {found.erp_channel}", how, figure)


def _erd_table(rhythms: Rhythms, protocol: Protocol) -> list[list[str]]:
    if not (rhythms.classes and rhythms.motor) or not kind_named(protocol.kind).rests_before_cue:
        return []
    rows = [rhythms.channels.index(name) for name in rhythms.motor]
    return [
        ["Task", "Trials", *(f"Change in 8–13 Hz power at {name}" for name in rhythms.motor)],
        *(
            [
                name,
                str(rhythms.n_trials(name)),
                *(f"{v:+.0f} %" if v else "no signal" for v in rhythms.mu_change(name)[rows]),
            ]
            for name in rhythms.classes
        ),
    ]


def _rhythm_plots(rhythms: Rhythms, protocol: Protocol) -> Iterator[Plot]:
    paced = not kind_named(protocol.kind).rests_before_cue
    if rhythms.classes and rhythms.motor:
        before = "the task before" if paced else "the second before the cue"
        how = f"Blue, outlined beyond −30 %, is a rhythm that weakens (ERD) against {before}; red, one that grows."
        yield Plot.of(
            "ERD/ERS maps", f"{how} C3 lies over the right hand's area, C4 over the left's.", figures.erd_maps(rhythms)
        )
    if (hands := [name for name in rhythms.classes if name in OPPOSITE]) and len(rhythms.motor) == 2:
        sides = np.mean([rhythms.mu_course(name)[:: 1 if OPPOSITE[name] == "C3" else -1] for name in hands], axis=0)
        series = {"opposite side": sides[0], "same side": sides[1]}
        figure = figures.curves(rhythms.times_s, series, _CUE_TIME, "Change in 8–13 Hz power (%)", (0, ""))
        yield Plot.of(
            "Lateralisation", "The rhythm should drop further on the side opposite the imagined hand.", figure
        )
    if rhythms.classes and any(map(on_head_map, rhythms.channels)):
        maps = {name: (rhythms.against_other_tasks if paced else rhythms.mu_change)(name) for name in rhythms.classes}
        against = "the mean of all tasks" if paced else "before the cue"
        how = f"The head from above, nose up. Blue (−) is where the rhythm is weaker than {against}."
        yield Plot.of("Scalp maps", how, figures.scalp_maps(rhythms.channels, maps))


def _paradigm_section(found: Analysis, section: ReportSection) -> Section:
    plots = [
        Plot.of(snapshot.title, snapshot.how_to_read, figures.scene_picture(found.snapshots[snapshot]))
        for snapshot in section.snapshots
        if snapshot in found.snapshots
    ]
    return Section(section.heading, table=[[str(cell) for cell in row] for row in section.table], plots=plots)
