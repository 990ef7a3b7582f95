from collections import deque
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from devices.lsl.ring import RingBuffer


def write(ring, first, count):
    numbers = np.arange(first, first + count, dtype=float)
    ring.write(np.column_stack([numbers, -numbers]), numbers)


@settings(max_examples=200)
@given(st.integers(1, 20), st.lists(st.none() | st.integers(0, 50), max_size=30))
def test_it_is_a_bounded_queue_that_counts_what_it_drops(capacity, steps):
    ring, queue = RingBuffer(capacity, 2), deque(maxlen=capacity)
    written, reads = 0, []
    for count in [*steps, None]:
        if count is None:
            reads.append((*ring.read(), list(queue)))
            queue.clear()
        else:
            write(ring, written, count)
            queue.extend(range(written, written + count))
            written += count
        assert len(ring) == len(queue)
    # Compared only now, since later writes must not change what was read.
    for rows, times, expected in reads:
        assert times.tolist() == rows[:, 0].tolist() == (-rows[:, 1]).tolist() == expected
    assert ring.overruns == written - sum(len(times) for _, times, _ in reads)


def test_a_reader_beside_a_writer_gets_whole_rows_in_order():
    ring, reads = RingBuffer(64, 2), []
    with ThreadPoolExecutor(1) as pool:
        writing = pool.submit(lambda: [write(ring, first, 7) for first in range(0, 70_000, 7)])
        while not writing.done() or len(ring):
            if len(ring):
                reads.append(ring.read())
    rows, times = map(np.concatenate, zip(*reads, strict=True))
    assert (np.diff(times) > 0).all()
    assert (rows[:, 0] == times).all()
    assert len(times) + ring.overruns == 70_000


def test_a_late_reader_gets_everything_and_the_ring_works_on():
    ring = RingBuffer(100_000, 2)
    for first, count in (0, 90_000), (90_000, 7):
        write(ring, first, count)
        rows, times = ring.read()
        assert rows[:, 0].tolist() == times.tolist() == list(range(first, first + count))
