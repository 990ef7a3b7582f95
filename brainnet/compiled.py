"""How Numba kernels are compiled."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any]) -> Any:
    """Compile ``function`` on first use, release the GIL while it runs, and cache it on disk.

    Numba caches beside the source or, where that is read-only, in the user's cache folder. With
    nowhere to write, the kernel is compiled at each start.
    """
    try:
        return numba.njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:
        return numba.njit(function, nogil=True, error_model="numpy")


def step(function: Callable[..., Any]) -> Any:
    """A part of a kernel: it is inlined into its caller, and cached with it.

    Numba notices an edit only in the file of the cached kernel itself. After you change a step
    in another file, run ``make clean``.
    """
    return numba.njit(
        function,
        error_model="numpy",
        forceinline=True,
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
    )


def is_cached(compiled: Any) -> bool:
    """Whether a kernel can run without being compiled first."""
    if compiled.signatures:
        return True
    # Numba has no public way to ask. If its insides change, we only say "compiling" too often.
    try:
        return bool(compiled._cache._cache_file._load_index())
    except (AttributeError, OSError):
        return False
