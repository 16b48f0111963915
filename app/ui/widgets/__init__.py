"""Widgets, forms and plots that several pages use."""
