"""Keep the display and the system awake. Nobody presses a key during a run, and a screen saver would hide the cues."""

import logging
import threading

from devices.threads import start_thread


class KeepAwake:
    """A request that the display and the system stay awake, from its creation until `close`.

    Asking the desktop can take a while, so the request has a thread of its own.
    """

    def __init__(self) -> None:
        self._closing = threading.Event()
        self._thread = start_thread("awake", self._hold, self._give_up)

    def _hold(self) -> None:
        from wakepy import keep

        with keep.presenting(on_fail="pass") as mode:
            if not mode.active:
                logging.getLogger(__name__).info("This desktop offers no way to keep the display awake.")
            self._closing.wait()

    @staticmethod
    def _give_up(error: Exception) -> None:
        """Log that the computer cannot be kept awake. The run goes on, since some desktops offer no way to ask."""
        logging.getLogger(__name__).info("The display cannot be kept awake: %s", error)

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
