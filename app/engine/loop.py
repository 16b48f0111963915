"""The engine's thread. It reads the source whatever the window does, and drives the current block."""

import logging
import sys
import threading
import time

from app.engine.acquisition import Acquisition
from app.engine.block import Block
from app.engine.clock import Clock
from app.errors import USER_ERRORS
from devices.source import Chunk

log = logging.getLogger(__name__)
_SWITCH_S = 0.0002


class Engine:
    def __init__(self, acquisition: Acquisition, clock: Clock) -> None:
        self.acquisition = acquisition
        self.clock = clock
        self.block: Block | None = None
        self.failure: Exception | None = None  # of the source; the engine has then ended
        self._closing = False
        # Python's default would let the window keep the interpreter from this thread for 5 ms at a time.
        sys.setswitchinterval(_SWITCH_S)
        self._thread = threading.Thread(target=self._loop, name="engine", daemon=True)
        self._thread.start()

    @property
    def active_block(self) -> Block | None:
        block = self.block
        return block if block and not block.finished.is_set() else None

    def close(self) -> None:
        """End the block, keeping what it recorded, and release the source."""
        if block := self.active_block:
            block.stop()
        self._closing = True
        self._thread.join()

    def _loop(self) -> None:
        try:
            while not self._closing:
                self._turn()
        except Exception as error:
            self.failure = _noted(error)
        finally:
            if block := self.active_block:
                block.finish(self.failure)
            self.acquisition.source.close()

    def _turn(self) -> None:
        block, now = self.active_block, self.clock.now()
        if block:
            block = self._guarded(block, now, None)
        chunk = self.acquisition.read(now)
        if block:
            block = self._guarded(block, now, chunk)
        if block and self.clock.virtual and block.display.owes_markers(now):
            time.sleep(0.001)  # virtual time waits for the presenter
        else:
            self.clock.wait(self.acquisition.source, running=block is not None and block.hold is None)

    @staticmethod
    def _guarded(block: Block, now: float, chunk: Chunk | None) -> Block | None:
        """A failing decoder or disk ends the block, but not the connection. Returns the block if it goes on."""
        try:
            if chunk is None:
                block.prepare(now)
            else:
                block.tick(now, chunk)
        except Exception as error:
            block.finish(_noted(error))
        return None if block.finished.is_set() else block


def _noted(error: Exception) -> Exception:
    if not isinstance(error, USER_ERRORS):
        log.error("Unexpected failure in the engine", exc_info=error)
    return error
