"""Ask a paradigm for its own results. If the paradigm's code fails, say so in a sentence and go on."""

import json
import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from app.sessions.session import RunRecord
from paradigms.protocol import Protocol
from paradigms.record import RunLog
from paradigms.results import Results

# The JSON keys that the commands use themselves, and that a paradigm's results must not use.
_RESERVED_KEYS = {
    *("session", "simulated", "decoder", "verdict", "calibration", "feedback", "confirming", "assisted", "responses"),
    *("controls", "cautions", "file", "date", "erd", "erd_intervals", "warnings"),
    *("grade", "overrides", "output_numbers", "rig"),
}


def _as_json_data(data: Any) -> dict[str, Any]:
    """Convert a mapping to plain JSON data, NumPy's numbers and arrays included. Raise if JSON cannot hold a value."""

    def plain(value: Any) -> Any:
        if isinstance(value, np.generic | np.ndarray):
            return value.tolist()
        raise TypeError(f"JSON cannot hold a {type(value).__name__}")

    if not isinstance(data, Mapping):
        raise TypeError(f"a dict is needed, not {type(data).__name__}")
    return json.loads(json.dumps(dict(data), default=plain, allow_nan=False))


def _failure_sentence(error: Exception, protocol: Protocol, method: str) -> str:
    """Log the error of a paradigm's method, and return a sentence on it for the user."""
    logging.getLogger(__name__).debug("A paradigm's own results failed", exc_info=error)
    return f"The results of {protocol.title} are missing: its `{method}` failed ({type(error).__name__}: {error})."


def run_details(protocol: Protocol, log: RunLog, excluded: Sequence[tuple[float, float]]) -> tuple[dict[str, Any], str]:
    """Return the paradigm's own data on one run, and a sentence on the failure if the paradigm raised.

    `excluded` holds the start and end of each excluded trial, in seconds on the clock of the markers.
    """
    try:
        return _as_json_data(protocol.details(log, excluded)), ""
    except Exception as error:
        return {}, _failure_sentence(error, protocol, "details")


def paradigm_results(runs: Sequence[RunRecord]) -> tuple[Results, list[RunRecord]]:
    """Return the paradigm's own results over these runs, and the runs that those results were made from.

    Only runs with stored details take part. A failure of the paradigm is added to the results as a warning.
    """
    detailed = [run for run in runs if run.result.details]
    problems = list(dict.fromkeys(run.result.details_problem for run in runs if run.result.details_problem))
    results = Results()
    if detailed:
        protocol = detailed[-1].settings
        try:
            results = _checked(protocol.results([run.result.details for run in detailed]), len(detailed))
        except Exception as error:
            problems.append(_failure_sentence(error, protocol, "results"))
    if problems:
        results = replace(results, lines=[*results.lines, *problems], data={**results.data, "warnings": problems})
    return results, detailed


def _checked(results: Results, n_runs: int) -> Results:
    """Return a paradigm's results with plain JSON data. Raise if the type, a key or a snapshot is not allowed."""
    if not isinstance(results, Results):
        raise TypeError(f"it must return Results, not {type(results).__name__}")
    if taken := sorted(_RESERVED_KEYS & set(results.data)):
        raise ValueError(f"the commands already have the keys {', '.join(taken)}")
    if any(not 0 <= snapshot.run < n_runs for section in results.sections for snapshot in section.snapshots):
        raise ValueError(f"a snapshot's run counts from 0, and there are {n_runs}")
    return replace(results, data=_as_json_data(results.data))
