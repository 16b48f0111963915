"""Start background threads that report their errors, and so cannot die unnoticed."""

import logging
import threading
from collections.abc import Callable


def start_thread(name: str, work: Callable[[], object], failed: Callable[[Exception], object]) -> threading.Thread:
    """Run `work` on a new thread, and return that thread. If `work` raises, `failed` is called with the error."""

    def guarded() -> None:
        try:
            work()
        except Exception as error:
            logging.getLogger("app.threads").info("The thread %s has failed", name, exc_info=error)
            failed(error)

    thread = threading.Thread(target=guarded, name=name, daemon=True)
    thread.start()
    return thread
