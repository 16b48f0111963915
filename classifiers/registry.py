"""The decoders by name. A module loads when it is first asked for, because SciPy is slow to import."""

from pkgutil import resolve_name

from classifiers.decoder import Method
from classifiers.errors import DecoderError

DECODERS = {
    "bayes": "classifiers.bayes:METHOD",
    "csp": "classifiers.csp:METHOD",
}


def method(name: str) -> Method:
    if name not in DECODERS:
        raise DecoderError(f"There is no decoder called {name!r}. Choose one of: {', '.join(DECODERS)}.")
    return resolve_name(DECODERS[name])
