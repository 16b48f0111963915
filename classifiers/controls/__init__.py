"""Checks of whether a score comes from the brain, or from eye movement and muscle activity."""
