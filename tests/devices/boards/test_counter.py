"""Lost packets, for each way in which boards count."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.boards.counter import PacketCounter

RATE = 250
N = np.arange(2400)
# The counter of each sample, and the samples in a packet.
WAYS = {
    "by one": (N % 256, 1),
    "by two": (N * 2 % 256, 1),
    "twelve a packet": ((N // 12 + 65400) % 65536, 12),
    "pairs from 101 to 200": (N // 2 % 100 + 101, 2),
    "up to 249": (N % 250, 1),
    "without end": (N + 1e6, 1),
}


def mended(numbers, kept, size=7):
    counter = PacketCounter(0, RATE)
    rows, times = np.column_stack([numbers, N])[kept].astype(float), N[kept] / RATE
    pieces = [counter.mend(rows[at:][:size], times[at:][:size]) for at in range(0, len(rows), size)]
    return map(np.concatenate, zip(*pieces, strict=True))


@pytest.mark.parametrize("way", WAYS)
@given(lost=st.sets(st.integers(0, 55), max_size=12), size=st.integers(1, 300))
def test_every_sample_keeps_its_place(way, lost, size):
    numbers, packet = WAYS[way]
    kept = ~np.isin(N // packet, [1700 // packet + each for each in lost])
    rows, times = mended(numbers, kept, size)
    np.testing.assert_array_equal(rows[:, 1], np.where(kept, N, np.nan))
    np.testing.assert_allclose(times, N / RATE)


@pytest.mark.parametrize(
    "numbers",
    [N * 0, N * np.nan, np.where(N < 1000, N, N - 900), np.where(N == 900, 40, N % 256)],
    ids=["none", "NaN", "restarted", "one damaged"],
)
def test_a_counter_that_the_stamps_belie_adds_nothing(numbers):
    rows, _ = mended(numbers, N >= 0)
    np.testing.assert_array_equal(rows[:, 1], N)
