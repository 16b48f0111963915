"""The hybrid kind of decoder, which makes one decision from rounds of flashes and from motor imagery."""

from collections.abc import Sequence

from classifiers.cued.kind import CuedKind
from classifiers.cued.results import CuedResults
from classifiers.decoder import DecoderSettings, Method, Progress, part
from classifiers.hybrid.epochs import ERP_TIMES_S, FeaturedTrials, cut_hybrid_epochs
from classifiers.hybrid.results import HybridResults, accuracy_by_round
from classifiers.kind import Validation
from classifiers.p300.results import Erps
from classifiers.signal.runs import CuedRun, Cut
from classifiers.trials import Layout, Trials
from classifiers.validation import cross_validation


class HybridKind(CuedKind):
    """The kind of the hybrid decoders. Its validation also scores the other hybrid methods, round by round."""

    name = "hybrid"
    results = HybridResults
    default_events = "780=attend,770=imagine"
    default_window_s = (0.0, 4.8)
    gaze_free_from_hz = 1.0  # the P300 must stay

    def cut(self, runs: Sequence[CuedRun], layout: Layout, window_s: tuple[float, float]) -> Cut[Trials]:
        return cut_hybrid_epochs(runs, layout)

    def validate(
        self, method: Method, settings: DecoderSettings, trials: Trials, rivals: Sequence[Method], progress: Progress
    ) -> Validation:
        count = 1 + len(rivals)
        trials = FeaturedTrials.of(trials)
        probabilities = cross_validation.cross_val_predict(method, settings, trials, part(progress, 0, count))
        by_round = {method.title: accuracy_by_round(probabilities, trials)}
        for index, rival in enumerate(rivals, 1):
            theirs = cross_validation.cross_val_predict(rival, rival.settings(), trials, part(progress, index, count))
            by_round[rival.title] = accuracy_by_round(theirs, trials)
        erps = Erps.of(trials, trials.erps.mT, ERP_TIMES_S)
        results = HybridResults(**CuedResults.fields_from(probabilities, trials), by_round=by_round, erps=erps)
        return Validation(cross_validation.score_of(probabilities, trials, cross_validated=True), results)


KIND = HybridKind()
