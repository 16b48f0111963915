"""Self-paced decoders, which answer twice a second whether or not there was a cue."""
