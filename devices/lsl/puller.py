"""Pulling numbers out of a pylsl inlet at little cost."""

import ctypes
from typing import Any

import numpy as np

from devices.errors import InputError
from devices.lsl.network import liblsl

_POINTER, _COUNT = ctypes.c_void_p, ctypes.c_ulong
_SIGNATURE = (_COUNT, _POINTER, _POINTER, _POINTER, _COUNT, _COUNT, ctypes.c_double, _POINTER)


class Puller:
    """Pulls into ``rows`` and ``times``, which each pull overwrites.

    pylsl's ``pull_chunk`` builds arrays and ctypes objects on every call, which costs several
    times more than the pull itself. This calls the same C function with arguments made once.
    """

    def __init__(self, inlet: Any, capacity: int) -> None:
        try:
            address = ctypes.cast(inlet.do_pull_chunk, _POINTER).value or 0
        except ctypes.ArgumentError:  # On Windows, pylsl has only a stand-in for int64.
            address = 0
        if not address:
            raise InputError("pylsl cannot receive this number format here. Send float32.")
        self.rows = np.empty((capacity, inlet.channel_count), inlet.np_dtype)
        self.times = np.empty(capacity)
        self._inlet, self._width, self._capacity = inlet, inlet.channel_count, capacity
        self._error = ctypes.c_int()
        self._error_at = ctypes.addressof(self._error)
        self._rows_at, self._times_at = self.rows.ctypes.data, self.times.ctypes.data
        self._row_bytes = self.rows[0].nbytes
        self._wait = ctypes.CFUNCTYPE(*_SIGNATURE)(address)
        # Taking what is already there is quicker than handing the GIL over and getting it back.
        self._take = ctypes.PYFUNCTYPE(*_SIGNATURE)(address)

    def pull(self, wanted: int, timeout_s: float) -> int:
        """Wait for ``wanted`` rows, take any that follow, and return how many there are.

        Raises pylsl's LostError once the stream is lost and every pulled row has been returned.
        """
        self.times.fill(0.0)
        n = self._call(self._wait, 0, min(max(wanted, 1), self._capacity), timeout_s)
        if 0 < n < self._capacity:
            n += self._call(self._take, n, self._capacity - n, 0.0)
        if self._error.value:
            # With an error liblsl reports no rows, though it has written some. No stamp is zero.
            n = int(np.count_nonzero(self.times))
            if not n:
                liblsl().util.handle_error(self._error.value)
        return n

    def _call(self, function: Any, row: int, n_rows: int, timeout_s: float) -> int:
        rows_at, times_at = self._rows_at + row * self._row_bytes, self._times_at + row * 8
        arguments = (rows_at, times_at, n_rows * self._width, n_rows, timeout_s, self._error_at)
        return function(self._inlet.obj, *arguments) // self._width
