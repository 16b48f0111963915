"""Data only: protocol presets, the icon and the style sheet."""
