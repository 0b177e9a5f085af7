"""Leaving the caller's process as it was, whatever a model does in it."""

import contextlib
import os
import signal
import threading
from collections.abc import Iterator


@contextlib.contextmanager
def as_it_was() -> Iterator[None]:
    """Afterwards, put back the environment, the signal handlers and the working directory.

    Not from another thread than the main one, which may have changed them on purpose.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    environment = dict(os.environ)
    directory = os.getcwd()
    handlers = {number: signal.getsignal(number) for number in signal.valid_signals()}
    try:
        yield
    finally:
        for name in os.environ.keys() - environment.keys():
            del os.environ[name]
        os.environ.update(environment.items() - os.environ.items())
        for number, handler in handlers.items():
            if handler is not None and signal.getsignal(number) != handler:
                signal.signal(number, handler)
        with contextlib.suppress(OSError):
            os.chdir(directory)
