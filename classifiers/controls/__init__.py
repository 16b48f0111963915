"""Does a score come from the brain? The checks for eye movement and muscle."""
