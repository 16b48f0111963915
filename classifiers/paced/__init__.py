"""Self-paced (asynchronous) decoders, which answer twice a second whether or not there was a cue.

In this code, "paced" is always short for "self-paced".
"""
