"""Faults that the source once had, or that once passed the tests, each with the test that must notice it."""

from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]


class Fault(NamedTuple):
    name: str
    file: str
    old: str
    new: str
    test: str


def _in(folder):
    """A function that names a test by its file, wherever below the folder that file is."""

    def named(file, test=""):
        (path,) = (ROOT / "tests" / folder).rglob(f"test_{file}.py")
        return path.relative_to(ROOT).as_posix() + (f"::test_{test}" if test else "")

    return named


_live, _station, _ui, _cli, _review = map(_in, ("app/live", "app/station", "app/ui", "app/cli", "app/review"))
_GATE, _OUTPUTS, _WORKSTATION = "app/live/outputs/gate.py", "app/live/outputs/sending.py", "app/station/workstation.py"

FAULTS = [
    Fault(
        "Sham sends the true decision",
        "app/live/run.py",
        "self._publish_decision(shown, span)",
        "self._publish_decision(self.output, span)",
        _cli("receivers", "a_sham_run_sends_what_the_subject_is_shown_and_never_the_true_decision"),
    ),
    Fault(
        "A line sends stale decisions",
        _OUTPUTS,
        'event != "stop" and host_time() < deadline',
        'event != "stop"',
        _live("outputs", "a_line_drops_what_has_passed_its_deadline"),
    ),
    Fault(
        "No stop follows a line's failure",
        _OUTPUTS,
        "owes_stop = True\n                self.problem =",
        "owes_stop = False\n                self.problem =",
        _live("outputs", "after_a_failure_a_line_sends_stop_before_anything_else"),
    ),
    Fault(
        "The switch never counts a false activation",
        "paradigms/switch/runs.py",
        "false=test.false + len(false)",
        "false=test.false",
        "tests/paradigms/scoring",
    ),
    Fault(
        "Sham and real sessions share a trend",
        "paradigms/protocol/results.py",
        "if sham_source(self):",
        "if False:",
        _review("progress", "sham_and_real_sessions_never_share_a_trend"),
    ),
    Fault(
        "Progress says Improving despite eyes or muscle",
        "app/review/progress/progress_report.py",
        "    if any(doubts):",
        "    if False:",
        _review("progress", "a_rise_is_improvement_only_if_every_score_stands_without_eyes_and_muscle"),
    ),
    Fault(
        "The wrong hemisphere is named",
        "app/review/progress/clinical_course.py",
        "contralateral=low > 0",
        "contralateral=low < 0",
        _review("course", "a_positive_laterality_is_the_contralateral_hemisphere"),
    ),
    Fault(
        "Wrong letters count as right",
        "paradigms/speller/protocol.py",
        "max(count for count in range(len(copied) + 1) if messages[-1].startswith(copied[:count]))",
        "len(messages[-1])",
        "tests/paradigms/scoring",
    ),
    Fault("A void trial's decision goes out", _GATE, " and not trial.void)", ")", _live("gate")),
    Fault("Old EEG decides", _GATE, "self._open and _is_fresh(span.newest, now)", "self._open", _live("gate")),
    Fault("Channels are trusted before they are examined", _GATE, " and run.channels.usable:", ":", _live("gate")),
    Fault("Decisions go out between trials", _GATE, "return free_use or (", "return True or (", _live("gate")),
    Fault(
        "SIGHUP ends the process with no stop",
        "app/live/outputs/exit_signals.py",
        '"SIGHUP", ',
        "",
        _cli("receivers", "a_signal_to_end_sends_stop_and_closes_the_recording[SIGHUP-flags1]"),
    ),
    Fault(
        "The electrode thread dies unnoticed",
        "app/live/series.py",
        "self.electrodes.start(self.fail)",
        "self.electrodes.start(id)",
        _live("outputs", "the_death_of_any_thread_ends_the_run_with_its_reason_and_stops_the_outputs[electrodes]"),
    ),
    Fault(
        "Speech runs in the engine's process",
        "app/ui/present/sound_player.py",
        '        self._ask(answered, "say"',
        "        __import__('app.ui.present.sound_process', fromlist=['Voice']).Voice()\n"
        '        self._ask(answered, "say"',
        _ui("use", "the_speller_speaks_a_phrase"),
    ),
    Fault(
        "The offset of LSL's clock is measured once",
        "devices/timing/lsl_timestamps.py",
        "if not before - _LEAP_S <= lsl_time - self._ahead_s <= after + _LEAP_S:",
        "if False:",
        _live("outputs", "stamps_follow_a_leap_of_lsls_clock_in_both_directions"),
    ),
    Fault(
        "Stamps in the future do not hold the run",
        "app/live/series.py",
        "            return Hold.CLOCK",
        "            pass",
        _live("outputs", "each_fault_sends_stop_and_nothing_after_it[clock leap]"),
    ),
    Fault(
        "An Arduino loses the first messages",
        "devices/outputs/osc_and_serial.py",
        "exclusive=True)\n        time.sleep(RESET_S)",
        "exclusive=True)\n        pass",
        _live("outputs", "a_board_that_restarts_when_its_port_opens_misses_nothing"),
    ),
    Fault(
        "All rigs share one source_id",
        "devices/outputs/lsl_outlets.py",
        "@{self.rig}",
        "@",
        _live("faults", "the_documented_consumer_follows_a_run"),
    ),
    Fault(
        "Classes get other numbers",
        _OUTPUTS,
        "protocol.outcomes.index(outcome) + 1",
        "sorted(protocol.outcomes).index(outcome) + 1",
        _live("outputs", "decisions_keep_their_released_numbers"),
    ),
    Fault(
        "A label is sent as the stop signal",
        _OUTPUTS,
        "marker.label if text in (STOP, NO_DECISION) else text",
        "text",
        _live("outputs", "a_persons_label_is_never_a_control_word"),
    ),
    Fault(
        "A late result lands on another subject",
        _WORKSTATION,
        "job.check_current(self._state)",
        "pass",
        _station("machine"),
    ),
    Fault(
        "One plan serves all paradigms",
        "app/station/planning/subject_plans.py",
        "setups=self.plan.setups | {paradigm:",
        "setups={paradigm:",
        _station("plans", "each_paradigm_keeps_its_own_protocol_decoder_and_model"),
    ),
    Fault(
        "Coming back to a paradigm loses its sham",
        _WORKSTATION,
        "self._state.plans.protocol_for(paradigm)",
        "__import__('app.sessions.protocols', fromlist=['presets']).presets()[paradigm]",
        _ui("together", "a_control_subject_has_sham_again_after_free_control_and_a_restart[Unlocked]"),
    ),
    Fault(
        "The engine keeps an old assistance",
        _WORKSTATION,
        "series.assistant.assistance = state.assistance",
        "pass",
        _station("state", "the_engine_uses_the_assistance_that_is_chosen_also_after_the_model_has_learned"),
    ),
    Fault(
        "Sham starts its trials again",
        "app/station/series_setup.py",
        "sham.go_on_from(state.sham)",
        "pass",
        _station("steps", "with_learning_the_sham_goes_on_from_run_to_run_and_the_session_stores_all_its_runs"),
    ),
    Fault(
        "The session stores one feedback run",
        "app/station/steps.py",
        "each = protocol\n",
        "each = protocol.changed(feedback_runs=1)\n",
        _station("steps", "with_learning_the_sham_goes_on_from_run_to_run_and_the_session_stores_all_its_runs"),
    ),
    Fault(
        "A run whose source has failed never ends",
        "app/live/engine.py",
        "            if self._ended:",
        "            if False:",
        _station("state", "a_run_ends_with_its_reason_if_the_source_fails_while_it_starts"),
    ),
    Fault(
        "Saving what was learned can be cancelled",
        "app/station/jobs.py",
        '"Saving the model", work, state, about, trains=True',
        '"Saving the model", work, state, about, trains=True, cancellable=True',
        _ui("together", "what_a_run_has_taught_is_kept_if_the_window_closes_while_the_model_is_saved"),
    ),
    Fault(
        "The demo drops the amplifier unasked",
        "app/ui/subject/page.py",
        ' or not self.shared.may_replace_device(self, "the simulated subject")',
        "",
        _ui("together", "the_demo_asks_before_it_drops_an_amplifier"),
    ),
    Fault(
        "Ten trials are enough to fail",
        "app/review/verdict/grading.py",
        "_ENOUGH_TRIALS = 20",
        "_ENOUGH_TRIALS = 10",
        _review("verdict"),
    ),
    Fault(
        "The wizard keeps the calibration's verdict",
        "app/ui/calibrate/result_view.py",
        "        self.verdict.refresh()",
        "        model is self._drawn or self.verdict.refresh()",
        _ui("together", "the_wizard_the_feedback_page_and_the_review_show_one_verdict"),
    ),
    Fault(
        "Training a model of format 1 again changes nothing",
        "app/review/verdict/evidence.py",
        "if own is None or own.file != file or own.controls:",
        "if True:",
        _review("evidence"),
    ),
    Fault(
        "Sessions sort by their folders' names",
        "app/sessions/home.py",
        "return began.timestamp(), name",
        "return 0.0, name",
        _station("plans", "sessions_sort_by_their_start_in_utc_when_local_time_goes_back"),
    ),
    Fault(
        "What cannot be trained is recorded first",
        "app/station/steps.py",
        "    check_trainable(step.protocol,",
        "    dict(a=step.protocol) or check_trainable(step.protocol,",
        _station("steps", "what_would_be_refused_afterwards_is_refused_before_anything_is_recorded"),
    ),
    Fault(
        "Flashing starts with the warning unread",
        "app/station/state.py",
        "return bool(protocol.warning) and",
        "return False and",
        _ui("together", "a_double_click_on_next_starts_no_flashes"),
    ),
    Fault(
        "--protocol drops the study's sham",
        "app/cli/run.py",
        "state.with_planned_sham(protocol) if chosen",
        "protocol if chosen",
        _cli("study", "a_flag_overrides_only_its_own_setting_and_is_marked[--protocol]"),
    ),
]
