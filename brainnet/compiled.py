"""How Numba kernels are compiled."""

from collections.abc import Callable
from typing import Any

import numba
from numba.experimental import structref
from numba.extending import intrinsic

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}

Held = Any
"""A kernel's running state, from ``hold``."""


def kernel(function: Callable[..., Any]) -> Any:
    """Compile ``function`` on first use, release the GIL while it runs, and cache it on disk.

    Numba caches beside the source or, where that is read-only, in the user's cache folder. With
    nowhere to write, the kernel is compiled at each start.
    """
    try:
        return numba.njit(function, cache=True, nogil=True, **_OPTIONS)
    except RuntimeError:
        return numba.njit(function, nogil=True, **_OPTIONS)


def step(function: Callable[..., Any]) -> Any:
    """A part of a kernel: it is inlined into its caller, and cached with it.

    Numba notices an edit only in the file of the cached kernel itself. After you change a step
    in another file, run ``make clean``.
    """
    return numba.njit(function, forceinline=True, no_cpython_wrapper=True, **_OPTIONS)


def is_cached(compiled: Any) -> bool:
    """Whether a kernel can run without being compiled first."""
    if compiled.signatures:
        return True
    # Numba has no public way to ask. If its insides change, we only say "compiling" too often.
    try:
        return bool(compiled._cache._cache_file._load_index())
    except (AttributeError, OSError):
        return False


@structref.register
class _HandleType(numba.types.StructRef):
    pass


class _Handle(structref.StructRefProxy):
    pass


structref.define_boxing(_HandleType, _Handle)


@intrinsic
def _handle_type(_: Any, state: Any) -> Any:
    kind = numba.types.TypeRef(_HandleType([("state", state)]))
    return kind(state), lambda context, *_: context.get_dummy_value()


@kernel
def hold(state: Any) -> Held:
    """Wrap a tuple of arrays, once. A kernel reads it back as ``held.state``.

    Passing the tuple itself would convert each of its arrays at each call.
    """
    held = structref.new(_handle_type(state))
    held.state = state
    return held


def bind(compiled: Any, held: Held) -> Callable[..., Any]:
    """``compiled(held, *arrays)`` as a function of the arrays alone.

    The arrays must always have the dtype, dimensions and order of the first call's: nothing checks
    them, because Numba's look-up of their types would cost as much as a hop's work.
    """
    machine_code = None

    def run(*arrays: Any) -> Any:
        nonlocal machine_code
        if machine_code is None:
            machine_code = compiled.compile(tuple(map(numba.typeof, (held, *arrays))))
        return machine_code(held, *arrays)

    return run
