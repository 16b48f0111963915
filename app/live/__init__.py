"""The closed loop: the engine that reads the signal, decodes it, steps the paradigm, and feeds display and outputs."""
