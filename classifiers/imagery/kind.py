"""The motor imagery kind of decoder, whose evidence gathers over a few seconds after each cue."""

from collections.abc import Callable, Sequence
from typing import Any

from classifiers.adaptation.interface import Adapting
from classifiers.cued.kind import CuedKind
from classifiers.cued.results import CuedResults
from classifiers.decoder import Decoder, DecoderSettings, Method, Progress
from classifiers.imagery.online_learning import OnlineLearner, TangentCorrection, with_online_learning
from classifiers.imagery.results import ImageryResults
from classifiers.kind import HeldOut, Validation
from classifiers.trials import Trials
from classifiers.validation import cross_validation


class ImageryKind(CuedKind):
    """The kind of the cued motor imagery decoders. It lets any of them learn, by an `OnlineLearner` on top."""

    name = "imagery"
    results = ImageryResults
    default_events = "769=left,770=right"
    default_window_s = (0.0, 4.0)

    def adaptable(self, decoder: Decoder, adapting: Adapting) -> Decoder:
        return with_online_learning(decoder) if adapting.learn else decoder

    def without_correction(self, decoder: Any) -> tuple[Any, Any]:
        # The starter is a subclass whose correction is part of what its method fits.
        return (decoder.base, decoder.correction) if type(decoder) is OnlineLearner else (decoder, None)

    def with_correction(self, decoder: Any, load: Callable[[type], Any]) -> OnlineLearner:
        return OnlineLearner(decoder, load(TangentCorrection))

    def validate(
        self, method: Method, settings: DecoderSettings, trials: Trials, rivals: Sequence[Method], progress: Progress
    ) -> Validation:
        probabilities = cross_validation.cross_val_predict(method, settings, trials, progress)
        results = ImageryResults(**CuedResults.fields_from(probabilities, trials))
        return Validation(
            cross_validation.score_of(probabilities, trials, cross_validated=True),
            results,
            HeldOut(probabilities, trials.labels),
        )


KIND = ImageryKind()
