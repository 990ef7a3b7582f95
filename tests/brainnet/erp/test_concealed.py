import numpy as np
import pytest

from brainnet.erp.concealed import concealment_index, response_test, stimulus_networks

TIMES = np.arange(-3, 30) / 32
FIELD = np.array([0.2, 0.6, 1.0, 0.6])


def epochs(rng, count, p300_uv, latency_s=0.42, field=FIELD):
    """A P300 under drift that all channels partly share."""
    steps = rng.normal(0, 1.5, (count, 4, len(TIMES))) + rng.normal(0, 1.5, (count, 1, len(TIMES)))
    wave = p300_uv * np.exp(-0.5 * ((TIMES - latency_s) / 0.08) ** 2)
    return steps.cumsum(axis=-1) + np.outer(field, wave)


def share_found(n_people, n_probes, n_irrelevants, target_uv=12, **probe):
    rng = np.random.default_rng(n_probes)
    p_values = [
        response_test(
            epochs(rng, 30, target_uv),
            epochs(rng, n_probes, **probe),
            epochs(rng, n_irrelevants, 2),
            TIMES,
            199,
        )
        for _ in range(n_people)
    ]
    return np.mean(np.array(p_values) <= 0.05)


@pytest.mark.parametrize("counts", [(40, 40), (30, 120), (6, 150)])
def test_an_unknown_probe_is_found_at_the_stated_rate_whatever_the_counts(counts):
    assert 0.02 <= share_found(400, *counts, p300_uv=2) <= 0.08


@pytest.mark.parametrize(
    "case",
    [
        {"p300_uv": 7},
        {"p300_uv": -4},
        {"p300_uv": 8, "target_uv": 2},
        {"p300_uv": 6, "latency_s": 0.65, "field": FIELD[::-1] ** 4},
    ],
    ids=["like the target", "negative", "no response to the target", "unlike the target"],
)
def test_a_known_probe_is_found(case):
    assert share_found(40, 30, 120, **case) >= 0.85


def test_more_trials_alone_do_not_change_a_network():
    rng = np.random.default_rng(0)
    people = [[epochs(rng, count, 8) for count in (10, 10, 160)] for _ in range(30)]
    target, _, irrelevant = np.mean([stimulus_networks(*sets).clustering for sets in people], 0)
    assert irrelevant == pytest.approx(target, rel=0.08)


def test_the_index_is_the_papers_ratio():
    assert concealment_index([5, 4, 1]) == 3 and concealment_index([4, 4, 1]) == np.inf
