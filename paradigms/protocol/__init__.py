"""A paradigm's protocol: its settings, and all that the app asks of a paradigm as a whole.

Each job has a module: `settings`, `runs` (making runs), `trials` (reading them back), `results`, and `matching` (to a
model, a subject or a recording). What only some paradigms can do is in `abilities`, and `forms` says which
settings each page shows.
"""

from paradigms.protocol.matching import SettingsMatcher
from paradigms.protocol.results import ResultReporter
from paradigms.protocol.runs import RunMaker
from paradigms.protocol.settings import setting
from paradigms.protocol.trials import TrialReader

__all__ = ["Protocol", "setting"]


class Protocol(RunMaker, TrialReader, ResultReporter, SettingsMatcher):
    """The base class of every paradigm's protocol: the settings of an experiment, and the runs and results they give.

    A subclass sets `title`, `decoders` and the field `paradigm`. It writes `all_classes`, `cues`, `window_s`,
    `trial_s`, `instructions` and `make_run`. Everything else has a default.
    """
