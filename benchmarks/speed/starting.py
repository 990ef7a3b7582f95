"""How long the command takes to answer, and what a first run spends on compiling."""

import os
import subprocess
import sys
import tempfile
import time

from benchmarks.speed.measuring import Findings, duration, seconds_a_call, table

_LOAD_KERNELS = "from calibration.compiling import compile_kernels; compile_kernels()"


def run(*arguments: str, **variables: str) -> None:
    command = [sys.executable, *arguments]
    subprocess.run(command, env=os.environ | variables, stdout=subprocess.DEVNULL, check=True)


def measure() -> Findings:
    help_s = seconds_a_call(lambda: run("-m", "monitor", "--help"))
    with tempfile.TemporaryDirectory() as cache:
        start = time.perf_counter()
        run("-c", _LOAD_KERNELS, NUMBA_CACHE_DIR=cache)
        cold_s = time.perf_counter() - start
        warm_s = seconds_a_call(lambda: run("-c", _LOAD_KERNELS, NUMBA_CACHE_DIR=cache))
    rows = [
        ("`phasewatch --help`", duration(help_s)),
        ("Start to signal path ready, first run (compiling)", duration(cold_s)),
        ("The same, from the cache", duration(warm_s)),
    ]
    return Findings([], "## Starting\n\n" + table(["Work", "Time"], rows))
