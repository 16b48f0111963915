"""Rolandic: a desktop workstation for EEG brain-computer interfaces.

Scripts use the `rolandic` command. Python names are public only where an `__all__` lists them.
"""

__all__: list[str] = []
