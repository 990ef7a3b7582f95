"""Single keys from the terminal, without Enter."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress


@contextmanager
def key_presses() -> Iterator[Callable[[], str] | None]:
    """Yield a function that returns the keys pressed since its last call; None with no keyboard."""
    if not (sys.stdin and sys.stdin.isatty()):
        yield None
    elif sys.platform == "win32":
        import msvcrt

        yield lambda: msvcrt.getwch() if msvcrt.kbhit() else ""
    else:
        import select
        import termios
        import tty

        keyboard = sys.stdin.fileno()

        def is_ours() -> bool:
            # A job in the background is stopped as soon as it touches the terminal.
            with suppress(OSError):
                return os.tcgetpgrp(keyboard) == os.getpgrp()
            return False

        def read() -> str:
            is_pressed = is_ours() and select.select([keyboard], [], [], 0)[0]
            return os.read(keyboard, 64).decode(errors="ignore") if is_pressed else ""

        if not is_ours():
            yield None
            return
        before = termios.tcgetattr(keyboard)
        tty.setcbreak(keyboard)
        try:
            yield read
        finally:
            if is_ours():
                termios.tcsetattr(keyboard, termios.TCSANOW, before)
