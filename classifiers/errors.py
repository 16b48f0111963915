"""The error that decoders raise for an input that they cannot use."""


class DecoderError(Exception):
    """A signal, some trials or a setting that a decoder cannot use.

    The message names the cause and the remedy, for the experimenter to read.
    """
