"""A simulated course of one hand against rest, with rising skill."""

from contextlib import closing
from datetime import datetime, timedelta

import numpy as np

from app.sessions.clinical_scores import ClinicalScore, write_scores
from app.sessions.plans import SubjectFacts
from app.settings import parse_device
from app.station.workstation import Workstation
from tests.support.simulation import calibration_files, demo, record, train

HAND = demo(tasks=("left", "rest"), look="hand", instruction_s=0.0, rest_min_s=2.0, rest_max_s=2.0)


def simulated_course(home, n_sessions=10, n_trials=40, subject="P1"):
    """Returns the subject's folder. The left side is affected, and the clinical scores are made up."""
    first = datetime.now().astimezone() - timedelta(days=3 * n_sessions)
    for number, skill in enumerate(np.linspace(0.05, 0.9, n_sessions)):
        with closing(Workstation(home, seed=number, fast=True)) as station:
            station.choose_subject(subject)
            station.describe_subject(station.state.subject, SubjectFacts(affected_side="left", group="early"))
            station.connect(parse_device(f"sim:skill={skill},channels=3,sfreq_hz=128"))
            record(station, "calibration", protocol := HAND.changed(calibration_trials=n_trials))
            train(station, calibration_files(station), protocol, "csp")
            with station.state.session.changing() as stored:
                stored.started = first + timedelta(days=3 * number)
    days = [(first + timedelta(days=day)).date() for day in (0, 3 * n_sessions // 2, 3 * n_sessions - 3)]
    scores = (
        ClinicalScore(day=day, name="Fugl-Meyer, arm", value=v) for day, v in zip(days, (21, 24, 29), strict=True)
    )
    write_scores(home.folder_of(subject), list(scores))
    return home.folder_of(subject)
