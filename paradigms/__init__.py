"""Paradigms as state machines: no Qt, no I/O, and no clock of their own."""

__all__: list[str] = []
