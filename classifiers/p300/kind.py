"""The P300 kind of decoder. Each flash is a trial with one update, and the epochs of the flashes overlap."""

from collections.abc import Sequence

import numpy as np

from classifiers.cued.kind import CuedKind
from classifiers.cued.results import CuedResults
from classifiers.decoder import DecoderSettings, Method, Progress
from classifiers.kind import Validation
from classifiers.p300.epochs import binned, cut_flash_epochs, flash_layout
from classifiers.p300.results import Erps, P300Results
from classifiers.signal.runs import CuedRun, Cut
from classifiers.trials import Ints, Layout, Trials
from classifiers.validation import cross_validation, metrics
from classifiers.validation.metrics import Score


class P300Kind(CuedKind):
    """The kind of the single-flash decoders. Its score is the balanced accuracy, since targets are rare."""

    name = "flash"
    results = P300Results
    default_events = "target=target,33285=target,nontarget=nontarget,33286=nontarget"
    default_window_s = (0.0, 0.8)
    has_rhythms = False
    looks_allowed = True
    gaze_free_from_hz = 0.3
    measures_note = "Accuracy and kappa count targets and non-targets equally. The minimum error counts every flash."

    def layout(self, offered: Layout) -> Layout:
        return flash_layout(offered)

    def cut(self, runs: Sequence[CuedRun], layout: Layout, window_s: tuple[float, float]) -> Cut[Trials]:
        return cut_flash_epochs(runs, layout)

    def score(self, confusion: Ints, *, cross_validated: bool) -> Score:
        return Score.balanced_of(confusion, cross_validated=cross_validated)

    def validate(
        self, method: Method, settings: DecoderSettings, trials: Trials, rivals: Sequence[Method], progress: Progress
    ) -> Validation:
        probabilities = cross_validation.cross_val_predict(method, settings, trials, progress)
        bins = binned(trials.layout, trials.epochs)
        middles_s = np.linspace(*trials.layout.window_s, 2 * bins.shape[2] + 1)[1::2]
        results = P300Results(
            **CuedResults.fields_from(probabilities, trials),
            auc=metrics.auc(probabilities[:, -1], trials.labels),
            erps=Erps.of(trials, bins, middles_s),
        )
        return Validation(cross_validation.score_of(probabilities, trials, cross_validated=True), results)


KIND = P300Kind()
