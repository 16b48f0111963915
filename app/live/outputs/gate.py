"""The one gate before the outputs. It is closed by default, and nothing else sends to an apparatus.

A decision, a probability, a confidence or a `chosen:` marker passes only if all of this holds:

1. The gate is open: a run is under way and not paused, the signal is fresh, and the channels that the model needs
   have been examined since the last dropout and found usable (`Gate._open_or_close`).
2. Its newest sample is less than a second old, and none of its EEG was unusable (`Gate._deadline`).
3. It belongs to a trial that is not void, or to free use (`Gate._belongs`).

The gate sends `stop` whenever it closes, at the end of a run, and on exit. Other markers, beats and tests always pass.
"""

import math
import threading
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from app.live.clock import Clock
from app.live.decoding import EegSpan
from app.live.outputs.sending import Outputs, decision_numbers
from app.live.signal.acquisition import Acquisition
from devices.channels.quality import assess_usability, long_enough
from devices.source import MAX_AHEAD_S, Chunk, Marker, bad_seconds, host_time
from devices.threads import start_thread
from paradigms import markers
from paradigms.paradigm import UNDECIDED, Output
from paradigms.protocol import Protocol
from paradigms.record import NO_DECISION

MAX_AGE_S = 1.0
BEAT_S = 0.5
EXAMINED_S = 1.0  # how much signal one examination reads
_EXAMINE_EVERY_S = 0.25
_EXAMINED_SAMPLES = 256  # at higher rates every so many samples are enough, which keeps the engine quick


class ChannelCheck:
    """Examines the needed channels by sample count, and so does the same on the real and on the virtual clock."""

    def __init__(self, acquisition: Acquisition, needed: Sequence[str], ignored: Collection[str] = ()) -> None:
        """`ignored` are channels that were unusable in training. A bridge to one of them is no new fault."""
        self._acquisition = acquisition
        self._needed = needed
        self._ignored = ignored
        self.faults: dict[str, str] = {}  # each needed channel that cannot be used, with the reason
        self._examined_at = self._usable_from = acquisition.n_samples

    @property
    def usable(self) -> bool:
        """Whether a whole second since the last fault or dropout has been examined, and found usable."""
        return not self._needed or self._examined_at - self._usable_from >= self._samples_in(EXAMINED_S)

    def start_again(self) -> None:
        """Count only the signal from now on."""
        self._usable_from = self._acquisition.n_samples

    def update(self) -> None:
        """Notice a needed channel that is marked as bad. No signal counts for as long as a fault is known."""
        if marked := self._acquisition.bad.intersection(self._needed):
            self.faults = dict.fromkeys(sorted(marked), "marked as bad")
        if self.faults:
            self.start_again()

    def examine_if_due(self) -> None:
        count = self._acquisition.n_samples
        if count - self._examined_at >= self._samples_in(_EXAMINE_EVERY_S) and self._has_enough(count):
            self.faults = self._examine()
            self._examined_at = count

    def _samples_in(self, seconds: float) -> float:
        return seconds * self._acquisition.info.sfreq

    def _has_enough(self, count: int) -> bool:
        """Until a fault is known, only a second of the new signal counts: a replay has jumped when its run began."""
        return bool(self.faults) or long_enough(count - self._usable_from, self._acquisition.info.sfreq)

    def _examine(self) -> dict[str, str]:
        acquisition = self._acquisition
        rows = {acquisition.montage.names[row]: row for row in acquisition.eeg_rows}
        if missing := [name for name in self._needed if name not in rows]:
            return dict.fromkeys(missing, "not an EEG channel")
        # Of two bridged channels the later one is blamed, so the needed ones come last.
        names = [*(name for name in rows if name not in self._needed and name not in self._ignored), *self._needed]
        samples = acquisition.recent(EXAMINED_S).samples
        thinned = samples[:, :: math.ceil(samples.shape[1] / _EXAMINED_SAMPLES)]
        found = dict(zip(names, assess_usability(thinned[[rows[name] for name in names]]), strict=True))
        return {name: found[name].word for name in self._needed if found[name].unusable}


@dataclass
class _Trial:
    start: float
    end: float = math.inf
    void: bool = False


@dataclass
class _Run:
    """What the gate knows of the run under way. Times are on the run's clock."""

    protocol: Protocol
    clock: Clock
    channels: ChannelCheck
    trials: list[_Trial]
    held: bool = False
    has_stopped: bool = False  # a run that pauses before the gate has opened sends `stop` too
    newest_sample: float = -math.inf
    unusable_until: float = -math.inf  # EEG up to this time had a faulty channel, or was marked as bad by its source


class Gate:
    """Decides which messages reach the outputs. The engine's thread calls it, and any thread may read `problems`."""

    def __init__(self, outputs: Outputs) -> None:
        self._outputs = outputs
        self.lines = outputs.lines
        self.rig = outputs.rig
        self.send_test = outputs.send_test
        self._run: _Run | None = None
        self._open = False
        self._reviewed_at = 0.0
        self._mutex = threading.Lock()  # so that nothing slips out behind a stop
        self._closing = threading.Event()
        self._heartbeat = start_thread("outputs", self._keep_beating, outputs.fail)

    @property
    def problems(self) -> list[str]:
        """Messages for the experimenter: one for each failed output, and one if faulty channels close the gate."""
        faults = run.channels.faults if (run := self._run) else {}
        named = ", ".join(f"{name} ({fault})" for name, fault in faults.items())
        closed = [f"The outputs are stopped, because these channels cannot be used: {named}."] if faults else []
        return [*self._outputs.problems, *closed]

    def begin_run(self, protocol: Protocol, clock: Clock, channels: ChannelCheck) -> None:
        """Prepare the outputs for a run. The gate stays closed until the signal is fresh and the channels usable."""
        self._outputs.prepare(protocol.classes, decision_numbers(protocol), virtual=clock.virtual)
        self._run = _Run(protocol, clock, channels, [])

    def review(self, chunk: Chunk, *, held: bool) -> None:
        """Open or close the gate. The engine calls this with each chunk, before the chunk is decoded.

        Raises if a thread of the outputs has failed.
        """
        run = self._run
        assert run is not None
        self._outputs.check()
        if not _is_fresh(run.newest_sample, run.clock.now()):  # a dropout, of the signal or of the engine itself
            run.channels.start_again()
        if len(chunk.stamps):
            run.newest_sample = float(chunk.stamps[-1])
        for time, label in chunk.markers:
            if (seconds := bad_seconds(label)) is not None:
                run.unusable_until = max(run.unusable_until, time + seconds)
        run.held = held
        self._reviewed_at = host_time()
        self._open_or_close(run)

    def examine(self) -> None:
        """Examine the channels if that is due. The engine calls this after each chunk, when no decision is waiting."""
        run = self._run
        assert run is not None
        run.channels.examine_if_due()
        self._open_or_close(run)

    def _open_or_close(self, run: _Run) -> None:
        run.channels.update()
        if run.channels.faults:
            run.unusable_until = max(run.unusable_until, run.newest_sample)
        if not run.held and _is_fresh(run.newest_sample, run.clock.now()) and run.channels.usable:
            self._open = True
        elif self._open or (run.held and not run.has_stopped):
            run.has_stopped = True
            self.stop(run.clock.now())

    def stop(self, time: float) -> None:
        """Close the gate and send `stop`, as at the end of a run."""
        with self._mutex:
            self._open = False
            self._outputs.stop(time)

    def offer_probabilities(self, output: Output, span: EegSpan, *, free_use: bool) -> None:
        """Send a decoder's probabilities if they may pass."""
        with self._mutex:
            if self._belongs(span.trial_time, free_use) and (deadline := self._deadline(span)):
                self._outputs.probabilities(span.newest, output.probabilities, deadline)

    def offer_decision(self, output: Output, span: EegSpan, *, decides: bool, assisted: bool, free_use: bool) -> None:
        """Send an update's confidence and decision if they may pass. Unless it `decides`, a marker is the decision."""
        run = self._run
        assert run is not None
        with self._mutex:
            if not (self._belongs(span.trial_time, free_use) and (deadline := self._deadline(span))):
                return
            if assisted and output.decision is not None:
                self._outputs.confidence(span.newest, output.level, output.decision)
            if decides and output.final:
                chosen = output.likeliest if output.decision is None else output.decision
                text = NO_DECISION if chosen == UNDECIDED else run.protocol.classes[chosen]
                self._outputs.decision(span.newest, text, deadline)

    def offer_choice(self, marker: Marker, span: EegSpan | None, *, free_use: bool) -> None:
        """Send a `chosen:` marker and its decision if they may pass. `span` is the last update's before the choice."""
        if span is None or not self._belongs(marker.time, free_use):
            return
        if not free_use and (trial := self._trial_at(marker.time)):  # the choice rests on the whole trial
            span = span._replace(oldest=trial.start)
        with self._mutex:
            if deadline := self._deadline(span):
                self._outputs.choice(marker, deadline)

    def mark(self, marker: Marker) -> None:
        """Follow the run's trials by its markers, and send any marker but a `chosen:` one."""
        run = self._run
        assert run is not None
        time, label = marker
        if label.startswith(markers.CHOSEN):
            return
        in_trial = bool(run.trials) and run.trials[-1].end == math.inf
        if label == markers.TRIAL_START or (label in run.protocol.triggers and not in_trial):
            run.trials.append(_Trial(time))
        elif in_trial and label in (markers.TRIAL_END, markers.PAUSE):
            run.trials[-1].end = time
        elif run.trials and label in (markers.REJECTED, markers.SKIPPED):
            run.trials[-1].void = True
        self._outputs.mark(marker)

    def _trial_at(self, time: float) -> _Trial | None:
        assert self._run is not None
        latest = next((trial for trial in reversed(self._run.trials) if trial.start <= time), None)
        return latest if latest and time <= latest.end else None

    def _belongs(self, time: float, free_use: bool) -> bool:
        """Whether a moment lies in free use, or in a trial that is not void."""
        return free_use or ((trial := self._trial_at(time)) is not None and not trial.void)

    def _deadline(self, span: EegSpan) -> float | None:
        """The time on the real clock after which a line must drop the message. None if it may not pass at all."""
        run = self._run
        assert run is not None
        # The clocks are read here and not earlier, since the process may have been frozen just now.
        real_now = host_time()
        now = run.clock.now()
        if self._open and _is_fresh(span.newest, now) and span.oldest > run.unusable_until:
            return real_now + MAX_AGE_S - max(0.0, now - span.newest)
        return None

    def _keep_beating(self) -> None:
        while not self._closing.wait(BEAT_S):
            if self._open and host_time() > self._reviewed_at + MAX_AGE_S:  # the engine has stalled
                self.stop(host_time())
            with self._mutex:
                self._outputs.beat(self._open, host_time() + MAX_AGE_S)

    def close(self) -> None:
        """Send a last `stop`, and close the outputs."""
        self._closing.set()
        self._heartbeat.join()
        self.stop(host_time())
        self._outputs.close()


def _is_fresh(sample_time: float, now: float) -> bool:
    return -MAX_AHEAD_S <= now - sample_time < MAX_AGE_S
