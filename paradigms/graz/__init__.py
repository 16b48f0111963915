"""The Graz paradigm: cross, beep, arrow, then imagery, with a bar in feedback runs."""
