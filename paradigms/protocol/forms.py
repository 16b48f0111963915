"""Which of a protocol's settings the Calibrate page shows, and which the Feedback page shows."""

from paradigms.protocol.abilities import OnlineLearning, SourceCues
from paradigms.protocol.settings import ProtocolSettings

_COMMON_TIMING = {"instruction_s", "wait_for_go_ahead", "break_s", "eyes_open_s", "eyes_closed_s"}


def calibration_form_fields(protocol: ProtocolSettings, *, follow_source: bool, replayed: bool) -> set[str]:
    """Return the names of the settings that matter when a calibration is set up.

    With `follow_source`, a file or a stream gives the cues, so the protocol's timing is left out. `replayed` says that
    the source is a file. The setting `events` is shown only for a stream, since a file's cues are named on connecting.
    """
    # Every protocol stores the settings of learning, also one that cannot learn.
    hidden = _ability_fields(protocol) | set(OnlineLearning.settings)
    if follow_source:
        hidden |= _COMMON_TIMING
        if source_cues := protocol.find_ability(SourceCues):
            hidden |= set(source_cues.unused_settings)
    if replayed or not follow_source:
        hidden.add("events")
    return set(type(protocol).model_fields) - hidden


def feedback_form_fields(protocol: ProtocolSettings) -> set[str]:
    """Return the names of the settings that can be changed for feedback without calibrating again."""
    return {"feedback_runs", "feedback_trials", *protocol.feedback_fields} | _ability_fields(protocol)


def _ability_fields(protocol: ProtocolSettings) -> set[str]:
    return {name for ability in protocol.abilities for name in ability.settings}
