"""How Numba kernels are compiled."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher
from numba.experimental import structref
from numba.extending import intrinsic

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_STEP_OPTIONS: dict[str, Any] = {**_OPTIONS, "forceinline": True, "no_cpython_wrapper": True}

Held = Any
"""A kernel's running state, from ``hold``."""


@cache
def _shared_source() -> str:
    """A digest of the files whose steps and constants are compiled into other files' kernels."""
    here = Path(__file__)
    files = [here, *sorted(here.with_name("signal").rglob("*.py"))]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def _called_source(function: Callable[..., Any]) -> str:
    """A digest of the files of the kernels and steps that a function calls by name."""
    called = (function.__globals__.get(name) for name in function.__code__.co_names)
    files = {each.py_func.__code__.co_filename for each in called if isinstance(each, Dispatcher)}
    return hashlib.sha256(b"".join(Path(file).read_bytes() for file in sorted(files))).hexdigest()


class _Cache(FunctionCache):
    """Numba watches only a kernel's own file, so after an upgrade it could run stale steps."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # The version is compared before the index is unpickled, which may name classes now gone.
        self._cache_file._version += f" {_shared_source()} {_called_source(function)}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Whatever a power cut has left in the files, compiling mends it.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        # A full disk costs a compilation at the next start, and must not stop this one.
        with suppress(Exception):
            super().save_overload(sig, data)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile ``function`` on first use, release the GIL while it runs, and cache it on disk.

    Numba caches beside the source or, where that is read-only, in the user's cache folder. With
    nowhere to write, or a Numba whose insides differ, the kernel is compiled at each start.
    """
    compiled: Any = numba.njit(function, nogil=True, **_OPTIONS)
    with suppress(RuntimeError, AttributeError, OSError):
        compiled._cache = _Cache(function)
    return compiled


def step(function: Callable[..., Any]) -> Any:
    """A part of a kernel: it is inlined into its caller, and cached with it."""
    return numba.njit(function, **_STEP_OPTIONS)


def is_cached(compiled: Any) -> bool:
    """Whether a kernel can run without being compiled first."""
    if compiled.signatures:
        return True
    # Numba has no public way to ask. If its insides change, we only say "compiling" too often.
    try:
        return bool(compiled._cache._cache_file._load_index())
    except Exception:
        return False


@structref.register
class _HandleType(numba.types.StructRef):
    pass


class _Handle(structref.StructRefProxy):
    pass


structref.define_boxing(_HandleType, _Handle)


def operation(typer: Callable[..., Any]) -> Any:
    """Numba's ``intrinsic``, hidden from type checkers: callers omit the first argument."""
    return intrinsic(typer)


_new_handle: Any = structref.new


@operation
def _handle_type(_: Any, state: Any) -> Any:
    kind = numba.types.TypeRef(_HandleType([("state", state)]))
    return kind(state), lambda context, *_: context.get_dummy_value()


@kernel
def hold(state: Any) -> Held:
    """Wrap a tuple of arrays, once. A kernel reads it back as ``held.state``.

    Passing the tuple itself would convert each of its arrays at each call.
    """
    held = _new_handle(_handle_type(state))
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
