"""How a decoder changes from one trial to the next: by drift correction, and by learning."""

from collections import deque
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from typing import Any, NamedTuple

from classifiers.decoder import Adaptive, Decoder, Learns, OpenTrial, Settles
from classifiers.errors import DecoderError
from classifiers.trials import Floats

VOID = -1  # in place of a class
_MOST_WAITING = 10


@dataclass(frozen=True)
class Adapting:
    drift: bool = True
    learn: bool = False  # from each trial whose class is told


AS_USUAL = Adapting()


class _Adapter:
    """Its results depend only on the order of the trials, so any one thread may run it."""

    def __init__(self, decoder: Decoder, adapting: Adapting) -> None:
        from classifiers.signal.artefacts import ArtefactJudge  # it needs SciPy, and the window starts without that

        if not adapting.drift and isinstance(decoder, Settles) and not decoder.is_settled:
            raise DecoderError(
                "The starter model does not know this subject's signal yet, so it cannot do without drift correction. "
                "Leave that on for its first run."
            )
        self.decoder: Any = decoder
        self._drifts = adapting.drift and isinstance(decoder, Adaptive)
        self._settles = adapting.drift and isinstance(decoder, Settles)
        self._learns = adapting.learn and isinstance(decoder, Learns)
        self.changes = self._drifts or self._learns
        self._judge = ArtefactJudge(decoder.layout)
        self._waiting = [deque[OpenTrial](maxlen=_MOST_WAITING) for _ in decoder.layout.classes]

    def take(self, opened: OpenTrial, epoch: Floats, label: int | None) -> Decoder:
        """The decoder for the trials that follow. In a cued run, nothing is taken from an artefact or a void trial."""
        if label == VOID:
            return self.decoder
        lead_is_sound = is_sound = True
        if label is not None:
            lead_is_sound, is_sound = self._judge.sound_parts(epoch)
        if self._settles and lead_is_sound:
            self.decoder = self.decoder.after_rest(opened)
        if not is_sound:
            return self.decoder
        mixed = [opened] if label is None else self._one_of_each(opened, label)
        for trial in mixed if self._drifts else ():
            self.decoder = self.decoder.after(trial)
        if self._learns and mixed and label is not None:
            self.decoder = self.decoder.taught(mixed)
        return self.decoder

    def _one_of_each(self, opened: OpenTrial, label: int) -> list[OpenTrial]:
        """A trial waits until every other class has one too. So repeating a command teaches no bias."""
        self._waiting[label].append(opened)
        return [own.popleft() for own in self._waiting] if all(self._waiting) else []


class _Ended(NamedTuple):
    number: int
    end: int  # the sample after its last
    opened: OpenTrial
    epoch: Floats


class Adaptation:
    """Gives each trial the decoder as the trials that ended before it have left it.

    With a `worker` of one thread, that is worked out there as soon as a trial is whole and its class is told.
    """

    def __init__(self, decoder: Decoder, adapting: Adapting, worker: Executor | None = None) -> None:
        self._adapter, self._worker, self._decoder = _Adapter(decoder, adapting), worker, decoder
        self._told: dict[int, int] = {}
        self._untold: deque[_Ended] = deque()
        self._under_way: deque[tuple[int, Future[Decoder]]] = deque()  # each with its trial's end
        self._taken_to: float = -float("inf")

    def ended(self, number: int, start: int, end: int, opened: OpenTrial, epoch: Floats) -> None:
        """Take a whole trial. Of overlapping trials only the first counts, so that no signal counts twice."""
        if self._adapter.changes and start >= self._taken_to:
            self._taken_to = end
            self._untold.append(_Ended(number, end, opened, epoch))
            self._begin()

    def tell(self, number: int, label: int) -> None:
        self._told[number] = label
        self._begin()

    def _begin(self, up_to: float = -float("inf")) -> None:
        """Start on the trials whose class is told, and on all that ended by a sample."""
        while self._untold and (self._untold[0].number in self._told or self._untold[0].end <= up_to):
            number, end, opened, epoch = self._untold.popleft()
            trial = (opened, epoch, self._told.pop(number, None))
            if self._worker:
                future = self._worker.submit(self._adapter.take, *trial)
            else:
                future = Future[Decoder]()
                future.set_result(self._adapter.take(*trial))
            self._under_way.append((end, future))

    def is_ready(self, sample: float) -> bool:
        """Whether `decoder_at` would return at once."""
        self._begin(sample)
        return all(future.done() for end, future in self._under_way if end <= sample)

    def decoder_at(self, sample: float) -> Decoder:
        self._begin(sample)
        while self._under_way and self._under_way[0][0] <= sample:
            self._decoder = self._under_way.popleft()[1].result()
        return self._decoder
