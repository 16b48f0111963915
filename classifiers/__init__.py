"""Features, decoders, metrics and validation. Everything here takes arrays and returns arrays.

Signals are (channels, samples) in µV, and trials are (trials, channels, samples). Three words recur. A `Method` is a
way to train, such as CSP with LDA. A `Decoder` is what a method has fitted. A `Kind` is a family of decoders whose
trials are cut and validated alike, and has a folder: `imagery`, `p300`, `hybrid` or `paced`.

To add a decoder, read `trials.py`, `decoder.py` and then `imagery/csp.py`.
"""

__all__: list[str] = []
