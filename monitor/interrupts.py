"""Ending a command that runs until it is told to stop."""

import atexit
import math
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_CLEAN_UP_S = 3.0


@contextmanager
def until_interrupted() -> Iterator[None]:
    """Leave the block quietly on Ctrl-C, Ctrl-Break, SIGTERM or the closing of the terminal.

    For a few seconds afterwards, another signal cannot cut the clean-up short.
    """
    interrupted_at = -math.inf

    def interrupt(*_: object) -> None:
        nonlocal interrupted_at
        if time.monotonic() - interrupted_at > _CLEAN_UP_S:
            interrupted_at = time.monotonic()
            raise KeyboardInterrupt

    def repeat_if_swallowed(unraisable: "sys.UnraisableHookArgs") -> None:
        """Python drops an exception that strikes inside a ``__del__`` or a callback."""
        nonlocal interrupted_at
        if unraisable.exc_type is KeyboardInterrupt:
            interrupted_at = -math.inf
            again.append(threading.Timer(0.02, signal.raise_signal, [signal.SIGINT]))
            again[-1].start()
        else:
            previous_hook(unraisable)

    again: list[threading.Timer] = []
    previous_hook, sys.unraisablehook = sys.unraisablehook, repeat_if_swallowed
    previous = {number: signal.signal(number, interrupt) for number in stop_signals()}
    try:
        yield
    except KeyboardInterrupt:
        pass
    except (ImportError, RuntimeError):
        # What an interrupt becomes inside an extension's import or the making of a class.
        if interrupted_at == -math.inf:
            raise
    finally:
        for timer in again:
            timer.cancel()
        sys.unraisablehook = previous_hook
        for number, handler in previous.items():
            signal.signal(number, handler)


def leave_at_exit(status: int) -> None:
    """Have the process end at once when the command returns. Its files must be complete by then.

    Python's own way out would wait for a search of the network, and may crash if it unloads LLVM
    under a compilation that is still running.
    """

    def leave() -> None:
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError, ValueError, AttributeError):
                stream.flush()
        os._exit(status)

    atexit.register(leave)


def stop_signals() -> list[signal.Signals]:
    """The signals by which a user asks a command to end."""
    numbers = [signal.SIGINT, signal.SIGTERM]
    if sys.platform == "win32":
        numbers.append(signal.SIGBREAK)
    elif signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # Ignored under nohup.
        numbers.append(signal.SIGHUP)
    return numbers
