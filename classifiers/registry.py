"""The lists of all decoders and of their kinds, by name.

A decoder's module loads when it is first asked for, because SciPy is slow to import.
"""

from pkgutil import resolve_name
from typing import Any

from classifiers.decoder import Method
from classifiers.errors import DecoderError
from classifiers.kind import Kind

DECODERS = {
    "auto": "classifiers.imagery.auto:METHOD",
    "bayes": "classifiers.imagery.bayes.decoder:METHOD",
    "csp": "classifiers.imagery.csp:METHOD",
    "riemann": "classifiers.imagery.riemann:METHOD",
    "starter": "classifiers.imagery.starter:METHOD",
    "hmm": "classifiers.imagery.hmm.decoder:METHOD",
    "ar-hmm": "classifiers.imagery.hmm.decoder:AR_HMM",
    "hjorth-hmm": "classifiers.imagery.hmm.decoder:HJORTH_HMM",
    "ar-mahalanobis": "classifiers.imagery.hmm.decoder:AR_MAHALANOBIS",
    "erp": "classifiers.p300.decoders:ERP",
    "swlda": "classifiers.p300.decoders:SWLDA",
    "dual-spectral": "classifiers.hybrid.decoders:DUAL_SPECTRAL",
    "ds-mi": "classifiers.hybrid.decoders:DS_MI",
    "ds-p300": "classifiers.hybrid.decoders:DS_P300",
    "csp-mi": "classifiers.hybrid.decoders:CSP_MI",
    "sl-p300": "classifiers.hybrid.decoders:SL_P300",
    "prob": "classifiers.hybrid.decoders:PROB",
    "tracker": "classifiers.paced.spectral.tracker:METHOD",
    "prototypes": "classifiers.paced.spectral.prototypes:METHOD",
}
KINDS = {
    "imagery": "classifiers.imagery.kind:KIND",
    "flash": "classifiers.p300.kind:KIND",
    "hybrid": "classifiers.hybrid.kind:KIND",
    "self-paced": "classifiers.paced.kind:KIND",
}


def method(name: str) -> Method:
    """Return the training method of the decoder with this name. Raises `DecoderError` for an unknown name."""
    if name not in DECODERS:
        raise DecoderError(f"There is no decoder called {name!r}. Choose one of: {', '.join(DECODERS)}.")
    return resolve_name(DECODERS[name])


def kind_named(name: str) -> Kind[Any]:
    """Return the kind of decoder with this name, such as "imagery". Raises `DecoderError` for an unknown name."""
    if name not in KINDS:
        raise DecoderError(f"There is no kind of decoder called {name!r}. The kinds are: {', '.join(KINDS)}.")
    return resolve_name(KINDS[name])


def kind_of_decoder(name: str) -> Kind[Any]:
    """Return the kind to which the decoder with this name, such as "csp", belongs."""
    return kind_named(method(name).kind)
