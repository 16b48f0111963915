"""Scores, models and sessions that exist only in memory."""

import numpy as np

from app.errors import AppError
from app.review.verdict.evidence import Assessment, FeedbackChecks, session_evidence
from app.review.verdict.grading import Checked
from app.sessions.models import LearningRun, Model, Training
from app.sessions.protocols import presets
from app.sessions.run_result import RunResult
from app.sessions.session import ModelRecord, RunRecord, SessionRecord, feedback_score, runs_of_latest_condition
from classifiers.controls.results import Controls
from classifiers.validation.metrics import Score

GOOD, FAIR, GUESS = (Score(accuracy, 60, 0.62, 0.0) for accuracy in (0.92, 0.66, 0.5))
CLEAN = Controls(eyes=GUESS, muscle=GUESS)
GAZE = Controls(eyes=GOOD, muscle=GUESS, eyes_removed=True, without=GUESS)
TOO_SHORT = Controls(too_few_trials=True)
GRAZ, BOARD = presets()["graz-demo"], presets()["choice-demo"]


def confusion(hits, answered, unanswered=0):
    """Of two classes, cued as evenly as possible."""
    left, left_hits = (answered + 1) // 2, (hits + 1) // 2
    right, right_hits = answered - left, hits - left_hits
    return [[left_hits, left - left_hits, unanswered], [right - right_hits, right_hits, 0]]


def scored(hits, answered, unanswered=0):
    return Score.of(np.array(confusion(hits, answered, unanswered)))


def model(score=GOOD, controls=CLEAN, *, companion=None, learned=None, decoder="csp", **more):
    """`learned` is a score and its controls."""
    training = Training(
        decoder=decoder,
        score=score,
        controls=controls,
        learned=learned and LearningRun(score=learned[0], controls=learned[1]),
        **{"settings": {}, "events": {}, "simulated": False, "warnings": []},
        **{"unusable_trials": {}, "unusable_channels": {}, **more},
    )
    return Model(None, training, companion=companion)


class Day:
    """A session, told step by step."""

    def __init__(self, protocol=GRAZ):
        self.protocol, self.files, self.checks = protocol, {}, {}
        about = {"subject": "S01", "paradigm": protocol.paradigm, "simulated": False, "seed": 0}
        self.record = SessionRecord(**about, protocol=protocol.model_dump(mode="json"), device=None, montage=None)

    def run(self, phase, result=None, model=None, **changes):
        protocol = self.protocol.changed(**changes).model_dump(mode="json")
        file = f"run-{len(self.record.runs) + 1:02d}.xdf"
        self.record.runs.append(
            RunRecord(file=file, phase=phase, protocol=protocol, model=model, result=result or RunResult())
        )
        return self

    def add(self, model, *, trained_here=False, **flags):
        self.files[file := f"model-{len(self.record.models) + 1:02d}.npz"] = model
        about = model.training.model_dump(include={"decoder", "score", "controls"})
        self.record.models.append(ModelRecord(file=file, trained_here=trained_here, **about, **flags))
        return self

    def calibrate(self, *about, **more):
        return self.run("calibration").add(model(*about, **more), trained_here=True)

    def feedback(self, hits, answered, unanswered=0, *, checks=(CLEAN,), sham=False, **result):
        """`checks` are the controls that checking it finds, or the reason why that fails."""
        result = RunResult(confusion=confusion(hits, answered, unanswered), **result)
        self.run("feedback", result, self.record.models[-1].file, **({"sham": "donor.xdf"} if sham else {}))
        self.checks[self.record.runs[-1].file] = checks
        return self

    def without(self, file):
        del self.files[file]
        return self

    def _load(self, file):
        if file not in self.files:
            raise AppError(f"There is no {file}.")
        return self.files[file]

    def _check(self, runs):
        found = self.checks[runs[-1].file] if runs else ()
        if isinstance(found, str):
            return FeedbackChecks(problem=found)
        return FeedbackChecks([Checked(feedback_score(runs), controls) for controls in found])

    @property
    def assessment(self):
        latest = self._check(runs_of_latest_condition(self.record.runs))
        return Assessment(session_evidence(self.record, self._load, self._check), latest)

    @property
    def verdict(self):
        return self.assessment.verdict


SHORT = scored(8, 10)
MISSING = "There is no run-02.xdf."
