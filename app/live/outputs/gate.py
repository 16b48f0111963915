"""The gate that stops the outputs, and decides which messages may reach them. Nothing else sends to an apparatus.

`Gate.stop` closes the gate and sends `stop` on every output. It is called:

- by `Gate._open_or_close`, when the run pauses, the newest sample is a second old or stamped in the future, or a
  channel that the model needs fails or is marked as bad;
- by `Gate._keep_beating`, when the engine has stalled for a second;
- by `Run.end`, when a run ends for any reason, including an error;
- by `Gate.close`, when the outputs are switched off or Rolandic exits.

The gate is closed by default. A decision, a probability, a confidence or a `chosen:` marker passes only if:

1. The gate is open: a run is under way and not paused, the signal is fresh, and the channels that the model needs
   have been examined since the last dropout and found usable (`Gate._open_or_close`).
2. Its newest sample is less than a second old, and none of its EEG was unusable (`Gate._deadline`).
3. It belongs to a trial that is not void, or to free use (`Gate._belongs`).

Other markers, heartbeats and test messages always pass.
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

MAX_AGE_S = 1.0  # nothing is sent that rests on an older sample
BEAT_S = 0.5  # the time between two heartbeats
EXAMINED_S = 1.0  # how much signal one examination reads
_EXAMINE_EVERY_S = 0.25
_EXAMINED_SAMPLES = 256  # a faster signal is thinned to this many samples, which keeps the engine quick


class ChannelCheck:
    """A check that the channels which a run needs are usable: not missing, flat, railed, bridged or marked as bad.

    `Gate` sends no decision while this check fails. The examinations are timed by the sample count, so they are the
    same on the real and on the virtual clock.
    """

    def __init__(self, acquisition: Acquisition, needed: Sequence[str], ignored: Collection[str] = ()) -> None:
        """Set up a check of the `needed` channels of an acquisition.

        `ignored` are the channels that were unusable in training. A bridge to an ignored channel is no new fault.
        """
        self._acquisition = acquisition
        self._needed = needed
        self._ignored = ignored
        self.faults: dict[str, str] = {}  # each needed channel that cannot be used, with the reason
        self._examined_at = self._usable_from = acquisition.n_samples

    @property
    def usable(self) -> bool:
        """Whether a whole second since the last fault or dropout was found usable, or no channel is needed."""
        return not self._needed or self._examined_at - self._usable_from >= self._samples_in(EXAMINED_S)

    def start_again(self) -> None:
        """Distrust the signal so far, so that a whole new second must be examined before the channels are `usable`."""
        self._usable_from = self._acquisition.n_samples

    def update(self) -> None:
        """Count the needed channels that are marked as bad as faults, and distrust the signal while a fault lasts."""
        if marked := self._acquisition.bad.intersection(self._needed):
            self.faults = dict.fromkeys(sorted(marked), "marked as bad")
        if self.faults:
            self.start_again()

    def examine_if_due(self) -> None:
        """Examine the newest second of signal and set `faults`, at most four times per second of signal."""
        count = self._acquisition.n_samples
        if count - self._examined_at >= self._samples_in(_EXAMINE_EVERY_S) and self._has_enough(count):
            self.faults = self._examine()
            self._examined_at = count

    def _samples_in(self, seconds: float) -> float:
        return seconds * self._acquisition.info.sfreq

    def _has_enough(self, count: int) -> bool:
        """Return whether there is enough signal to examine, when `count` samples have been acquired.

        Until a fault is known, only the signal since `start_again` counts, because a replay jumps when its run begins.
        """
        return bool(self.faults) or long_enough(count - self._usable_from, self._acquisition.info.sfreq)

    def _examine(self) -> dict[str, str]:
        """Return the fault of each needed channel that is unusable in the newest second, by the channel's name."""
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
    """A trial's start and end on the run's clock, and whether the trial is void. A trial under way has no end yet."""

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
    held: bool = False  # the run is paused
    has_stopped: bool = False  # `stop` was sent; a run that pauses before the gate has opened sends it too
    newest_sample: float = -math.inf
    unusable_until: float = -math.inf  # EEG up to this time had a faulty channel, or was marked as bad by its source


class Gate:
    """The safety check between a run and the outputs (LSL, OSC, serial), which decides what may be sent.

    Decisions pass only while the gate is open, and the gate sends `stop` when it closes. The module's docstring lists
    the rules. The engine's thread calls the gate, and any thread may read `problems`.
    """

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
        """Open or close the gate for a new chunk. `held` says that the run is paused.

        The engine calls this with each chunk, before the chunk is decoded. Raises if a thread of the outputs has
        failed.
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
        """Examine the needed channels if that is due, and open or close the gate by the result.

        The engine calls this after each chunk's decisions have been sent, so that it delays none of them.
        """
        run = self._run
        assert run is not None
        run.channels.examine_if_due()
        self._open_or_close(run)

    def _open_or_close(self, run: _Run) -> None:
        """Open the gate if the run is not paused, the signal is fresh and the channels are usable; otherwise close it.

        `stop` is sent when an open gate closes, and when a run pauses before its gate has first opened.
        """
        run.channels.update()
        if run.channels.faults:
            run.unusable_until = max(run.unusable_until, run.newest_sample)
        if not run.held and _is_fresh(run.newest_sample, run.clock.now()) and run.channels.usable:
            self._open = True
        elif self._open or (run.held and not run.has_stopped):
            run.has_stopped = True
            self.stop(run.clock.now())

    def stop(self, time: float) -> None:
        """Close the gate and send `stop` on every output. `time` is the message's timestamp."""
        with self._mutex:
            self._open = False
            self._outputs.stop(time)

    def offer_probabilities(self, output: Output, span: EegSpan, *, free_use: bool) -> None:
        """Send the class probabilities of one decoder update, if the gate is open and the EEG is fresh and usable.

        `span` is the stretch of EEG that the update rests on. The update must belong to a trial that is not void,
        unless `free_use` says that the subject is acting at will, without cues.
        """
        with self._mutex:
            if self._belongs(span.trial_time, free_use) and (deadline := self._deadline(span)):
                self._outputs.probabilities(span.newest, output.probabilities, deadline)

    def offer_decision(self, output: Output, span: EegSpan, *, decides: bool, assisted: bool, free_use: bool) -> None:
        """Send one decoder update's confidence and decision, if the gate is open and the EEG is fresh and usable.

        The confidence is the assistance's level, from 0 (undecided) to 3 (sure), and is sent only if the feedback is
        `assisted`. The decision is sent only for a trial's final update, and only if the decoder `decides`. Otherwise
        the paradigm decides, with a `chosen:` marker that goes to `offer_choice`.

        `span` is the stretch of EEG that the update rests on. The update must belong to a trial that is not void,
        unless `free_use` says that the subject is acting at will, without cues.
        """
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
        """Send a paradigm's `chosen:` marker, and its text as a decision, if the gate is open and the EEG is fresh.

        `span` is the stretch of EEG behind the last decoder update before the choice; with None, nothing is sent. The
        choice must belong to a trial that is not void, and whose EEG was usable from its start. With `free_use`, the
        subject is acting at will, without cues, and only `span` must be usable.
        """
        if span is None or not self._belongs(marker.time, free_use):
            return
        if not free_use and (trial := self._trial_at(marker.time)):  # the choice rests on the whole trial
            span = span._replace(oldest=trial.start)
        with self._mutex:
            if deadline := self._deadline(span):
                self._outputs.choice(marker, deadline)

    def mark(self, marker: Marker) -> None:
        """Note where trials start, end or become void, and send the marker on unless it is a `chosen:` marker."""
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
        """Return whether `time` lies in a trial that is not void. Always True in `free_use`, which has no trials."""
        return free_use or ((trial := self._trial_at(time)) is not None and not trial.void)

    def _deadline(self, span: EegSpan) -> float | None:
        """Return the time on the real clock by which a message that rests on this stretch of EEG must be sent.

        Returns None if nothing may be sent: the gate is closed, the newest sample is not fresh, or some of the EEG was
        unusable.
        """
        run = self._run
        assert run is not None
        # The clocks are read here and not earlier, since the process may have been frozen just now.
        real_now = host_time()
        now = run.clock.now()
        if self._open and _is_fresh(span.newest, now) and span.oldest > run.unusable_until:
            return real_now + MAX_AGE_S - max(0.0, now - span.newest)
        return None

    def _keep_beating(self) -> None:
        """Send the heartbeat until `close`, and stop the outputs if the engine has stalled. It has its own thread."""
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
    """Return whether a sample is less than `MAX_AGE_S` old, and at most `MAX_AHEAD_S` in the future."""
    return -MAX_AHEAD_S <= now - sample_time < MAX_AGE_S
