"""The network of the last few seconds, computed in a child process.

A thread would compete with the scorer for the interpreter, above all while it imports and compiles.
The child runs at low priority, and ends when its parent closes the pipe or dies.
"""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from devices.errors import InputError
from monitor.studies.networks.method import Method


class LiveNetwork(NamedTuple):
    """A network between the channels that carry a signal."""

    channels: tuple[str, ...]
    values: np.ndarray
    """(channels, channels), from row to column."""
    graph: np.ndarray
    """The values of the edges that the method keeps."""
    clustering: float
    path_length: float
    regions: dict[str, float]
    """The mean degree of each region's channels."""
    description: str


class NetworkProcess:
    """Call :meth:`compute` from one thread; any thread may call :meth:`close`."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._child: subprocess.Popen[bytes] | None = None
        self._closed = False

    def compute(
        self, samples: np.ndarray, channels: tuple[str, ...], rate: float, method: Method
    ) -> LiveNetwork | str:
        """Wait for the network of (samples, channels), or for the reason why there is none."""
        try:
            with self._lock:
                if self._closed:
                    return "Closed."
                child = self._child = self._child or _start()
            assert child.stdin and child.stdout
            pickle.dump((samples, channels, rate, method), child.stdin)
            child.stdin.flush()
            return pickle.load(child.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.release()
            return "The network could not be computed. Trying again."

    def release(self) -> None:
        """End the child and free its memory; the next :meth:`compute` starts another."""
        with self._lock:
            child, self._child = self._child, None
        if child:
            child.kill()
            with suppress(OSError):  # Closing its pipe flushes into a process that is gone.
                child.communicate()

    def close(self) -> None:
        """Make a waiting :meth:`compute` return now, and every later one too."""
        with self._lock:
            self._closed = True
            if self._child:
                self._child.kill()


def _start() -> subprocess.Popen[bytes]:
    # -P and the path make the child import this very package, whatever the working folder holds.
    paths = [str(Path(__file__).parents[3]), os.environ.get("PYTHONPATH", "")]
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import _serve; _serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | one_thread | {"PYTHONPATH": os.pathsep.join(filter(None, paths))},
        # Out of the terminal's process group, so that Ctrl-C reaches the parent alone.
        start_new_session=True,
        creationflags=getattr(subprocess, "IDLE_PRIORITY_CLASS", 0)
        | getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def _serve() -> None:
    if sys.platform != "win32":
        os.nice(19)
    requests, answers, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            answer: LiveNetwork | str
            try:
                answer = _recent_network(*pickle.load(requests))
            except InputError:
                answer = "Waiting for a few seconds of signal on two channels or more."
            pickle.dump(answer, answers)
            answers.flush()
    os._exit(0)  # The parent is gone, and a normal exit would complain about its pipe.


def _recent_network(
    samples: np.ndarray, channels: tuple[str, ...], rate: float, method: Method
) -> LiveNetwork:
    from brainnet.networks import graphs
    from brainnet.networks.phase import WINDOW_S
    from devices.positions import region
    from monitor.studies.eeg import blank_non_signal, survey
    from monitor.studies.networks.connectivity import connectivity
    from monitor.studies.networks.network import kept_edges
    from monitor.studies.networks.preparation import Prepared

    blocks = [blank_non_signal(samples, rate)]
    found = survey(blocks, channels, rate)
    columns = [i for i, name in enumerate(channels) if name not in found.dead]
    signal = Prepared(blocks, columns, rate, method)
    if len(columns) < 2 or signal.seconds() < WINDOW_S:
        raise InputError("Too little signal.")
    estimate = connectivity(signal)
    graph, alive = kept_edges(estimate, method), tuple(channels[i] for i in columns)
    regions = graphs.by_region(graphs.degrees(graph, method.directed), list(map(region, alive)))
    return LiveNetwork(
        alive,
        estimate.values,
        graph,
        float(graphs.clustering(graph)),
        float(graphs.path_length(graph)),
        {name: float(degrees.total) for name, degrees in regions.items()},
        " ".join((estimate.description, *found.notes)),
    )
