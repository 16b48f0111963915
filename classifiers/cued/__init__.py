"""What the imagery, P300 and hybrid decoders share, since each makes one decision for each cue."""
