"""Pulling numbers out of a pylsl inlet at little cost."""

import ctypes
from typing import Any

import numpy as np

from devices.errors import InputError
from devices.files.xdf.container import VALUE_TYPES
from devices.lsl.identity import CHANNEL_FORMATS
from devices.lsl.network import liblsl

_POINTER, _COUNT = ctypes.c_void_p, ctypes.c_ulong
_SIGNATURE = (_COUNT, _POINTER, _POINTER, _POINTER, _COUNT, _COUNT, ctypes.c_double, _POINTER)
_LOST_ERROR = -2


class Puller:
    """Pulls into ``rows`` and ``times``, which each pull overwrites.

    pylsl's ``pull_chunk`` builds arrays and ctypes objects on every call, which costs several times
    more than the pull itself, and drops the rows that it holds when the stream is lost. So this
    calls liblsl's function itself, through two attributes that pylsl does not document. If a
    version of pylsl lacks them or has changed them, it uses ``pull_chunk``.
    """

    def __init__(self, inlet: Any, capacity: int) -> None:
        dtype = VALUE_TYPES.get(CHANNEL_FORMATS[inlet.channel_format])
        if dtype is None:
            raise InputError("The stream carries text, not EEG. Choose an EEG stream.")
        self.rows = np.empty((capacity, inlet.channel_count), dtype)
        self.times = np.empty(capacity)
        self._inlet, self._width, self._capacity = inlet, inlet.channel_count, capacity
        address, self._handle = _insides(inlet)
        self.is_direct = bool(address)
        """Whether liblsl is called without pylsl in between."""
        self._error = ctypes.c_int()
        self._error_at = ctypes.addressof(self._error)
        self._rows_at, self._times_at = self.rows.ctypes.data, self.times.ctypes.data
        self._row_bytes = self.rows[0].nbytes
        self._wait = ctypes.CFUNCTYPE(*_SIGNATURE)(address)
        # Taking what is already there is quicker than handing the GIL over and getting it back.
        self._take = ctypes.PYFUNCTYPE(*_SIGNATURE)(address)

    def pull(self, wanted: int, timeout_s: float) -> int:
        """Wait for ``wanted`` rows, take any that follow, and return how many there are.

        Raises pylsl's LostError once the stream is lost.
        """
        wanted = min(max(wanted, 1), self._capacity)
        if not self.is_direct:
            return self._pull_publicly(wanted, timeout_s)
        self.times.fill(0.0)
        n = self._call(self._wait, 0, wanted, timeout_s)
        if 0 < n < self._capacity:
            n += self._call(self._take, n, self._capacity - n, 0.0)
        if self._error.value:
            # With an error liblsl reports no rows, though it has written some. No stamp is zero.
            n = int(np.count_nonzero(self.times))
            if not n and self._error.value == _LOST_ERROR:
                raise liblsl().util.LostError("the stream has been lost")
            if not n:
                raise RuntimeError(f"liblsl's error {self._error.value}")
        return n

    def _call(self, function: Any, row: int, n_rows: int, timeout_s: float) -> int:
        rows_at, times_at = self._rows_at + row * self._row_bytes, self._times_at + row * 8
        arguments = (rows_at, times_at, n_rows * self._width, n_rows, timeout_s, self._error_at)
        return function(self._handle, *arguments) // self._width

    def _pull_publicly(self, wanted: int, timeout_s: float) -> int:
        try:
            _, times = self._inlet.pull_chunk(timeout_s, self._capacity, self.rows, wanted, True)
        except NotImplementedError:  # On Windows, pylsl has only a stand-in for int64.
            raise InputError(
                "pylsl cannot receive this number format here. Send float32."
            ) from None
        self.times[: len(times)] = times
        return len(times)


def _insides(inlet: Any) -> tuple[int, Any]:
    """The address of liblsl's function for this inlet's format, or 0, and liblsl's handle on it."""
    function: Any = getattr(inlet, "do_pull_chunk", None)
    handle = getattr(inlet, "obj", None)
    suffix = {"float32": "f", "double64": "d", "int8": "c", "int16": "s", "int32": "i"}
    expected = f"lsl_pull_chunk_{suffix.get(CHANNEL_FORMATS[inlet.channel_format], 'l')}"
    if getattr(function, "__name__", "") != expected or not isinstance(handle, _POINTER):
        return 0, None
    return ctypes.cast(function, _POINTER).value or 0, handle
