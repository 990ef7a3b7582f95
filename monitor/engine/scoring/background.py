"""Slow work for a live session, done where it holds up nobody's scores."""

import threading
from collections.abc import Callable
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar

from devices.errors import InputError

Result = TypeVar("Result")


class Background:
    """Does jobs in turn, and hands each outcome to the session's thread through ``post``.

    Its thread is a daemon, unlike an executor's, so that quitting never waits for a compilation.
    """

    def __init__(self, post: Callable[[Callable[[], None]], None]) -> None:
        self._post = post
        self._jobs: SimpleQueue[tuple[Callable[..., Any], ...]] = SimpleQueue()
        self._is_stopped = False
        threading.Thread(target=self._run, name="preparing", daemon=True).start()

    def do(
        self,
        job: Callable[[], Result],
        done: Callable[[Result], None],
        refused: Callable[[InputError], None] | None = None,
    ) -> None:
        """Any error that ``refused`` does not take ends the session."""
        self._jobs.put((job, done, refused or _fail))

    def stop(self) -> None:
        """Begin no further job."""
        self._is_stopped = True
        self._jobs.put(())

    def _run(self) -> None:
        while (entry := self._jobs.get()) and not self._is_stopped:
            job, done, refused = entry
            try:
                self._post(partial(done, job()))
            except Exception as error:
                self._post(partial(refused if isinstance(error, InputError) else _fail, error))


def _fail(error: Exception) -> None:
    raise error
