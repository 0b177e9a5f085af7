"""What runs in the driver's own process: it carries out calls until the coordinator has gone."""

import contextlib
import os
import pickle
import queue
import threading
import time
from collections.abc import Callable, Iterator
from typing import IO, Any, NoReturn

import psutil

from mrip.workers.errors import EngineError

from .leftovers import clean_up

# How long it may take to close the models and leave a cluster.
LEAVE_SECONDS = 8.0
UNANSWERED = ("put_bundle", "put_cohort", "drop_cohort", "create", "work", "ask_about", "kill")
"""The calls that give nothing back, so that the coordinator does not wait for them."""
GREETING = b"replies follow\n"
GONE = (
    "Ray has stopped, as it does when its raylet or its GCS is killed or cannot be reached. "
    "A run that has a folder can be resumed."
)


def serve(pipe: IO[bytes]) -> None:
    connect, scratch, coordinator = pickle.load(pipe)
    replies = os.fdopen(os.dup(1), "wb")
    replies.write(GREETING)
    replies.flush()
    # What Ray starts must hold neither pipe.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    connected = threading.Event()

    def leave() -> NoReturn:
        clean_up(os.getpid(), scratch)
        os._exit(0)

    def leave_after(wait: Callable[[], object]) -> None:
        """Ray may keep the main thread waiting for minutes."""
        with contextlib.suppress(psutil.Error):
            wait()
        requests.put(None)
        time.sleep(LEAVE_SECONDS if connected.is_set() else 0)
        leave()

    in_a_thread(leave_after, lambda: any(map(requests.put, received(pipe))))
    in_a_thread(leave_after, lambda: psutil.Process(coordinator).wait())
    try:
        driver = connect()
        connected.set()
        for number, name, arguments in iter(requests.get, None):
            answer = getattr(driver, name)(*arguments)
            if name not in UNANSWERED:
                send(replies, (number, answer))
        driver.close(LEAVE_SECONDS / 2)
    except EngineError as error:
        send(replies, error)
    except Exception as error:
        send(replies, EngineError(f"{GONE}\n\n{error}"))
    finally:
        leave()


def in_a_thread(function: Callable[..., None], *arguments: object) -> None:
    threading.Thread(target=function, args=arguments, daemon=True).start()


def send(pipe: IO[bytes], message: object) -> None:
    with contextlib.suppress(OSError):  # the other process has gone, which a reader will notice
        pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
        pipe.flush()


def received(pipe: IO[bytes]) -> Iterator[Any]:
    """The messages, up to one that is None or to the sender's end."""
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while (message := pickle.load(pipe)) is not None:
            yield message
