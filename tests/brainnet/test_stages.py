"""Stages that are bound to their arrays, and called in turn."""

from typing import NamedTuple

import numpy as np
import pytest

from brainnet.stages import InTurn, run_each, stage


class Gains(NamedTuple):
    factor: float
    offsets: np.ndarray


@stage
def every_other(given, count):
    gains, values, kept = given[0]
    for row in range(count // 2):
        kept[row] = gains.factor * values[2 * row] + gains.offsets[0, 1]
    return count // 2


def chain(values):
    half, quarter = np.zeros_like(values), np.zeros_like(values)
    gains = Gains(2.0, np.array([[0, 1]], np.int16))
    calls = every_other.given(gains, values, half), every_other.given(gains, half, quarter)
    return InTurn(calls), quarter


@pytest.mark.parametrize("n_jobs", [1, 9])
def test_each_job_keeps_its_own_count_and_arrays(n_jobs):
    inputs = [np.arange(40.0) + job for job in range(n_jobs)]
    calls, outputs = zip(*map(chain, inputs), strict=True)
    counts = run_each([(call, 4 * job + 4) for job, call in enumerate(calls)])
    assert counts == list(range(1, n_jobs + 1))
    for values, found, count in zip(inputs, outputs, counts, strict=True):
        assert found[:count].tolist() == (4 * values[::4] + 3)[:count].tolist()
        assert not found[count:].any()


def test_an_array_that_is_not_in_c_order_is_refused():
    with pytest.raises(ValueError, match="C order"):
        chain(np.arange(40.0)[::2])[0](4)
