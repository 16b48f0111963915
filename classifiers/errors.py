"""What the decoders raise when their input cannot serve."""


class DecoderError(Exception):
    """The message names the cause and the remedy, for the experimenter to read."""
