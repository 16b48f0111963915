"""The Adaptive Performance Engine, a decision layer that trades the number of decisions for accuracy."""
