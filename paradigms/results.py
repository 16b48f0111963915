"""The types in which a paradigm reports results of its own, beside the score that every paradigm gets."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, NamedTuple


class Measure(NamedTuple):
    """One number for a session, which the subject's progress report plots over the sessions."""

    title: str
    value: float
    axis: str  # the label of the plot's axis, with its unit
    how_to_read: str = ""


class Snapshot(NamedTuple):
    """The subject's screen at one moment, as a picture in the report."""

    title: str
    how_to_read: str
    run: int  # its place among the runs that `Protocol.results` was given, from 0
    time: float  # on the clock of that run's markers


class TrialStep(NamedTuple):
    """One of several steps that must all go right in a trial, so that the verdict can say which did not."""

    name: str  # such as "picking"
    hits: int
    trials: int
    guess: float  # the share that guessing gets right


class ReportSection(NamedTuple):
    """A section of a session's report, with a table, pictures of the subject's screen, or both."""

    heading: str
    table: Sequence[Sequence[object]] = ()  # the first row is the header
    snapshots: Sequence[Snapshot] = ()


@dataclass(frozen=True)
class Results:
    """A paradigm's own results for some runs. Values that a report could not show are refused."""

    lines: Sequence[str] = ()  # sentences for the window, the command and the report
    data: Mapping[str, Any] = field(default_factory=dict)  # further keys of the commands' JSON
    sections: Sequence[ReportSection] = ()
    measures: Sequence[Measure] = ()
    steps: Sequence[TrialStep] = ()
    seconds_per_selection: float | None = None  # for the information transfer rate, if trials vary in length

    def __post_init__(self) -> None:
        if isinstance(self.lines, str) or not all(isinstance(line, str) for line in self.lines):
            raise TypeError("lines must be a list of sentences")
        for section in self.sections:
            if len({len(row) for row in section.table}) > 1:
                raise ValueError(f"the rows of the table {section.heading!r} differ in length")
        for measure in self.measures:
            if not (isinstance(measure.value, Real) and math.isfinite(measure.value)):
                raise ValueError(f"the measure {measure.title!r} needs a number; leave it out if there is none")
