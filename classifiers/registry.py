"""The decoders and their kinds by name. A module loads when it is first asked for, because SciPy is slow to import."""

from pkgutil import resolve_name
from typing import Any

from classifiers.decoder import Method
from classifiers.errors import DecoderError
from classifiers.kinds.kind import Kind

DECODERS = {
    "auto": "classifiers.imagery.auto:METHOD",
    "bayes": "classifiers.imagery.bayes:METHOD",
    "csp": "classifiers.imagery.csp:METHOD",
    "riemann": "classifiers.imagery.riemann:METHOD",
    "starter": "classifiers.imagery.starter:METHOD",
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
KINDS = {
    "imagery": "classifiers.kinds.imagery:KIND",
    "flash": "classifiers.kinds.flash:KIND",
    "hybrid": "classifiers.kinds.hybrid:KIND",
    "self-paced": "classifiers.kinds.paced:KIND",
}


def method(name: str) -> Method:
    if name not in DECODERS:
        raise DecoderError(f"There is no decoder called {name!r}. Choose one of: {', '.join(DECODERS)}.")
    return resolve_name(DECODERS[name])


def kind_named(name: str) -> Kind[Any]:
    """The kind that a method or a protocol names."""
    if name not in KINDS:
        raise DecoderError(f"There is no kind of decoder called {name!r}. The kinds are: {', '.join(KINDS)}.")
    return resolve_name(KINDS[name])


def kind_of_decoder(name: str) -> Kind[Any]:
    return kind_named(method(name).kind)
