"""The automatic decoder: an ensemble of `bayes`, `csp`, `riemann` and `starter`, weighed by their out-of-fold logits.

It reads neither the slow potential nor the electrodes beside the eyes, so a look to the side cannot steer it.
"""

from collections.abc import Callable

from classifiers.cued.ensemble import CuedEnsemble
from classifiers.decoder import DecoderSettings, Member, Method, Progress, part
from classifiers.ensemble import Candidate
from classifiers.errors import DecoderError
from classifiers.imagery import csp, population, riemann, starter
from classifiers.imagery.bayes import decoder as bayes
from classifiers.signal.eye_muscle_channels import away_from_the_eyes
from classifiers.trials import Trials

# From so many channels on, `riemann` in one band stands in for a starter that does not suit.
_WIDE_BAND_FROM_CHANNELS = 9
_MOST_PRIOR_GAIN = 2.0

_FitCandidate = Callable[[Trials, Progress], Candidate]


def _bayes(trials: Trials, progress: Progress) -> Candidate:
    decoder, logits = bayes.fit_and_cross_val_predict(trials, progress)
    return Candidate(Member("bayes", decoder), logits)


def _csp(trials: Trials, progress: Progress) -> Candidate:
    decoder, logits = csp.fit_and_cross_val_predict(trials)
    return Candidate(Member("csp", decoder), logits)


def _riemann(trials: Trials, progress: Progress) -> Candidate:
    decoder, logits = riemann.fit_and_cross_val_predict(trials, riemann.RiemannSettings())
    return Candidate(Member("riemann", decoder), logits)


def _riemann_in_one_band(trials: Trials, progress: Progress) -> Candidate:
    decoder, logits = riemann.fit_and_cross_val_predict(trials, riemann.RiemannSettings(bands="8 to 30 Hz"))
    return Candidate(Member("riemann", decoder, variant="one band"), logits)


def _starter(trials: Trials, progress: Progress) -> Candidate:
    """Fit the starter as a candidate, with a gain that the ensemble grants it whatever the trials say.

    That prior gain is 2 with at most one trial for each channel, and falls in inverse proportion to the trials.
    """
    decoder, logits = starter.fit_and_cross_val_predict(trials)
    prior_gain = _MOST_PRIOR_GAIN * min(1.0, len(decoder.layout.channels) / len(trials))
    return Candidate(Member("starter", decoder), logits, prior_gain)


def _worth_trying(trials: Trials) -> list[_FitCandidate]:
    """Return the fitting function of each decoder that suits these channels and classes."""
    layout = trials.layout
    found: list[_FitCandidate] = [_bayes, _csp, _riemann] if len(layout.classes) == 2 else [_csp, _riemann]
    if population.serves(layout.channels, layout.classes):
        found.append(_starter)
    elif len(layout.channels) >= _WIDE_BAND_FROM_CHANNELS:
        found.append(_riemann_in_one_band)
    return found


def fit(trials: Trials, settings: DecoderSettings, progress: Progress) -> CuedEnsemble:
    """Fit those of `bayes`, `csp`, `riemann` and `starter` that suit the trials, and return their stacked ensemble.

    The channels on the forehead and the temples are dropped first. A decoder that gets little weight is left out. The
    ensemble corrects the drift of the members that cannot re-centre themselves.
    """
    trials = trials.pick(away_from_the_eyes(trials.layout.channels))
    tries = _worth_trying(trials)
    candidates = []
    refusal = DecoderError("No decoder suits these trials.")
    for index, fit_candidate in enumerate(tries):
        try:
            candidates.append(fit_candidate(trials, part(progress, index, len(tries))))
        except DecoderError as error:  # such as bayes on a cap without C3 and C4
            refusal = error
        progress((index + 1) / len(tries))
    if not candidates:
        raise refusal
    # In feedback, one `OnlineLearner` on top of the whole ensemble learns, and so the starter inside it must not.
    return CuedEnsemble.stacked(trials.layout, candidates, trials.labels, members_learn=False).with_offsets()


METHOD = Method(
    "Automatic",
    "Combines the decoders that work on your trials with what holds for other people. It follows changes by itself.",
    DecoderSettings,
    fit,
    CuedEnsemble,
    reads_slow_potential=lambda settings: False,
)
