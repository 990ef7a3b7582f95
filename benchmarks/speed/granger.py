"""Granger causality beside statsmodels: 32 channels, 2 minutes at 1000 Hz, order 2."""

import time
from itertools import permutations

import numpy as np
from scipy.signal import lfilter
from statsmodels.tsa.stattools import grangercausalitytests

from benchmarks.speed.measuring import Findings, Headline, duration, seconds_a_call, table
from brainnet.networks.granger import MAX_ORDER, granger

N_CHANNELS, N_SAMPLES, ORDER = 32, 120_000, 2
PAIRS = list(permutations(range(N_CHANNELS), 2))


def chain() -> np.ndarray:
    """Second-order autoregressions, each driven by the channel before it."""
    noise = np.random.default_rng(0).normal(size=(N_SAMPLES, N_CHANNELS))
    noise[1:, 1:] += 0.3 * noise[:-1, :-1]
    return np.ascontiguousarray(lfilter([1], [1, -0.9, 0.5], noise, axis=0))


def statsmodels_f(samples: np.ndarray) -> np.ndarray:
    """Only order 2 is fitted, not every order up to it, and every pair is really run."""
    f = np.zeros((N_CHANNELS, N_CHANNELS))
    for source, target in PAIRS:
        tests, _ = grangercausalitytests(samples[:, [target, source]], [ORDER])[ORDER]
        f[source, target] = tests["ssr_ftest"][0]
    return f


def measure() -> Findings:
    samples = chain()
    ours = seconds_a_call(lambda: granger(samples, ORDER))
    with_bic = seconds_a_call(lambda: granger(samples))
    start = time.perf_counter()
    expected = statsmodels_f(samples)
    looped = time.perf_counter() - start
    error = np.abs(granger(samples, ORDER).f - expected).max()

    work = f"Granger causality, {len(PAIRS)} pairs, against looping statsmodels"
    peers = [
        ("statsmodels, a call for each pair", looped),
        ("`granger`, all pairs", ours),
        (f"`granger`, with BIC choosing among {MAX_ORDER} orders first", with_bic),
    ]
    detail = [
        "## Granger causality",
        f"{N_CHANNELS} channels, 2 minutes at 1000 Hz, order {ORDER}, values and F-tests.",
        table(["Work", "Time"], [(name, duration(seconds)) for name, seconds in peers]),
        f"No F statistic differs from statsmodels' by more than {error:.1g}.",
    ]
    return Findings([Headline(work, looped / ours, "×")], "\n\n".join(detail))
