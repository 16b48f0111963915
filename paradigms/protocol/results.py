"""How a protocol reports results of its own, beside the score that every paradigm gets."""

from collections.abc import Mapping, Sequence
from typing import Any

from paradigms.protocol.settings import ProtocolSettings, sham_source
from paradigms.record import RunLog
from paradigms.results import Results


class ResultReporter(ProtocolSettings):
    """The part of a protocol that gives its own results. Only the paradigm itself reads the keys of its `details`."""

    def details(self, log: RunLog, excluded: Sequence[tuple[float, float]] = ()) -> dict[str, Any]:
        """Return what only this paradigm measures in a recorded run, as JSON data that the session stores.

        `excluded` has the start and the end of each trial that a reviewer has excluded.
        """
        return {}

    def results(self, runs: Sequence[Mapping[str, Any]]) -> Results:
        """Return what some runs showed together. `runs` has the `details` of the runs that have any: at least one."""
        return Results()

    @property
    def condition(self) -> str:
        """The experimental condition in a few words. Two sessions' scores are compared only if it is equal."""
        words = f"{', '.join(self.classes)}; {self.window_s[1]:g} s"
        if sham_source(self):
            return f"{words}; sham"
        return words
