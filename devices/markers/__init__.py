"""Events that come with a signal, from trigger channels and from marker streams."""
