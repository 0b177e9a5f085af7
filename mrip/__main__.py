"""Starting the `mrip` command."""

import atexit
import os
import sys
import threading
import time

_SIMULATING = ("run", "compare", "resume", "transient", "sample")
# How long a thread that a model has left may keep the command from ending.
THREAD_SECONDS = 1.0


def main() -> None:
    _fix_the_hash_seed()
    from mrip.orchestrator.cli.main import app

    before = set(threading.enumerate())
    try:
        app(prog_name="mrip")
    except SystemExit as ending:
        left = [thread for thread in set(threading.enumerate()) - before if not thread.daemon]
        if left:
            threading.Thread(target=_leave, args=(left, ending.code), daemon=True).start()
        raise
    except OSError as error:  # such as a full disk under --help
        print(f"Error: {error.strerror or error}.", file=sys.stderr, flush=True)
        os._exit(1)


def _fix_the_hash_seed() -> None:
    """Start again under that of the workers, so that a set of strings has their order.

    Windows cannot replace a process. There a model that depends on that order gets a warning.
    """
    words = sys.argv[1:]
    wanted = words and words[0] in _SIMULATING and not os.getenv("PYTHONHASHSEED", "").isdecimal()
    # Under a debugger, or called by another program, this would start that again.
    is_the_command = sys.orig_argv[-len(words) :] == words and not sys.gettrace()
    if wanted and is_the_command and sys.platform != "win32":
        command = [sys.executable, *sys.orig_argv[1:]]
        os.execve(sys.executable, command, os.environ | {"PYTHONHASHSEED": "0"})


def _leave(threads: list[threading.Thread], code: object) -> None:
    """End the process if a model's threads outlast its main one, which a notebook keeps alive."""
    threading.main_thread().join()
    time.sleep(THREAD_SECONDS)
    if any(thread.is_alive() for thread in threads):
        atexit._run_exitfuncs()
        sys.stdout.flush()
        os._exit(code if isinstance(code, int) else 0)


if __name__ == "__main__":
    main()
