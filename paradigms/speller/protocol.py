"""The protocol of the speller: its runs, and what was written in them."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from paradigms.buttons.board import BUTTONS, NOTHING
from paradigms.buttons.choice_run import PROMPT, ChoiceRun
from paradigms.markers import MarkerSpan, split_trials
from paradigms.paradigm import Paradigm, Phase, RunConditions
from paradigms.record import RunLog, TrialRecord
from paradigms.results import Measure, Results
from paradigms.scene import Scene, message
from paradigms.speller.runs import COPYING, RESUME_KEY, SHOWN_S, TOOK, WRITTEN, SpellerRun, board_of, message_lines
from paradigms.speller.settings import SpellerSettings


class SpellerProtocol(SpellerSettings):
    """The protocol of the P300 speller, in which the subject copies a text or writes freely."""

    title: ClassVar[str] = "Speller"
    keys: ClassVar[tuple[str, ...]] = (RESUME_KEY,)
    feedback_fields: ClassVar[tuple[str, ...]] = (
        "copy_text",
        "letters",
        "signs",
        "phrases",
        "pause_s",
        "confirm",
        "certainty_percent",
        "contrast_percent",
    )

    @property
    def outcomes(self) -> tuple[str, ...]:
        """The outcome "(nothing)" and then the eight buttons by number, since their labels change with the page."""
        return NOTHING, *(f"button {button}" for button in BUTTONS)

    @property
    def sent_outcomes(self) -> tuple[str, ...]:
        """No outcomes: the speller sends what is spoken, and never a button."""
        return ()

    def instructions(self, phase: Phase) -> Scene:
        if phase != "feedback" or self.confirm:
            return super().instructions(phase)
        return message(
            "Eight buttons will flash",
            "Watch one, and count its flashes silently.",
            "Choose a group of letters, and then the letter.",
            "“Undo” takes it back. “More” can speak, or pause.",
        )

    def examples(self, phase: Phase) -> Sequence[Scene]:
        keyboard = self.keyboard()
        scenes = []
        for _ in range(2):
            scenes.append(board_of(keyboard, self.contrast_percent).scene(lit=1, marked=1))
            keyboard.press(1)
        return [*scenes, board_of(keyboard, self.contrast_percent).scene(*message_lines(keyboard.text))]

    def make_run(self, phase: Phase, n_trials: int, break_s: float, conditions: RunConditions) -> Paradigm:
        opening = self.opening(phase, break_s)
        if phase == "feedback":
            return SpellerRun(self, n_trials, conditions, opening)
        return ChoiceRun(self, tuple(map(str, BUTTONS)), phase, n_trials, conditions.seed, opening, guided=True)

    def trials(self, log: RunLog) -> list[TrialRecord]:
        """Return one trial for each pick, with the button that was asked for and the one chosen."""

        def name(button: str | None) -> str | None:
            return None if button is None else self.outcomes[int(button)]

        spans = split_trials(log.markers)
        return [TrialRecord(t.start, t.end, name(t.value(PROMPT)), t.void, name(t.value(TOOK))) for t in spans]

    def details(self, log: RunLog, excluded: Sequence[tuple[float, float]] = ()) -> dict[str, Any]:
        """Return a run's messages, its count of right characters, its number of picks, and their total time in seconds.

        In copying, characters are right up to the first error; in free writing all count. The time leaves out pauses.
        `excluded` is ignored, because an excluded pick has still written something.
        """
        run = MarkerSpan(list(log.markers))
        if not (written := run.values(WRITTEN)):
            return {}
        messages = json.loads(written[-1])
        copied = run.value(COPYING)
        right = sum(len(text.strip()) for text in messages)
        if copied:
            right = max(count for count in range(len(copied) + 1) if messages[-1].startswith(copied[:count]))
        seconds = sum(trial.end - trial.start + SHOWN_S for trial in split_trials(log.markers) if not trial.void)
        found = {"messages": [text.strip() for text in messages if text.strip()], "copied": copied}
        return {"speller": found | {"characters": right, "seconds": seconds, "picks": len(written)}}

    def results(self, runs: Sequence[Mapping[str, Any]]) -> Results:
        """Return the messages and the characters a minute, separately for copying and for free writing."""
        own = [run["speller"] for run in runs]
        messages = [text for run in own for text in run["messages"]]
        lines = [f"Written: {' / '.join(f'“{text}”' for text in messages) or 'nothing'}."]
        measures = []
        data: dict[str, Any] = {"messages": messages}
        for copied, key, title, remark in (
            (True, "right_characters_per_minute", "Right characters a minute", "Up to the first error left standing."),
            (
                False,
                "characters_per_minute",
                "Characters a minute",
                "Freely written, so right only as far as the writer has corrected them.",
            ),
        ):
            alike = [run for run in own if bool(run["copied"]) == copied]
            if seconds := sum(run["seconds"] for run in alike):
                data[key] = rate = 60 * sum(run["characters"] for run in alike) / seconds
                lines.append(f"{title}: {rate:.1f}. {remark}")
                measures.append(Measure(title, rate, "Characters a minute", remark))
        seconds_each = sum(run["seconds"] for run in own) / sum(run["picks"] for run in own)
        return Results(lines, {"speller": data}, measures=measures, seconds_per_selection=seconds_each or None)
