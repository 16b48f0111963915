"""The decoders by name. A module loads when it is first asked for, because SciPy is slow to import."""

from pkgutil import resolve_name

from classifiers.decoder import Method
from classifiers.errors import DecoderError

DECODERS = {
    "auto": "classifiers.imagery.auto:METHOD",
    "bayes": "classifiers.imagery.bayes:METHOD",
    "csp": "classifiers.imagery.csp:METHOD",
    "riemann": "classifiers.imagery.riemann:METHOD",
    "hmm": "classifiers.imagery.hmm:METHOD",
    "ar-hmm": "classifiers.imagery.hmm:AR_HMM",
    "hjorth-hmm": "classifiers.imagery.hmm:HJORTH_HMM",
    "ar-mahalanobis": "classifiers.imagery.hmm:AR_MAHALANOBIS",
    "erp": "classifiers.evoked.flash:ERP",
    "swlda": "classifiers.evoked.flash:SWLDA",
    "dual-spectral": "classifiers.evoked.hybrid:DUAL_SPECTRAL",
    "ds-mi": "classifiers.evoked.hybrid:DS_MI",
    "ds-p300": "classifiers.evoked.hybrid:DS_P300",
    "csp-mi": "classifiers.evoked.hybrid:CSP_MI",
    "sl-p300": "classifiers.evoked.hybrid:SL_P300",
    "prob": "classifiers.evoked.hybrid:PROB",
    "tracker": "classifiers.paced.tracker:METHOD",
    "prototypes": "classifiers.paced.prototypes:METHOD",
}


def method(name: str) -> Method:
    if name not in DECODERS:
        raise DecoderError(f"There is no decoder called {name!r}. Choose one of: {', '.join(DECODERS)}.")
    return resolve_name(DECODERS[name])
