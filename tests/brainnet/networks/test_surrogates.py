import numpy as np
from scipy.signal import lfilter

from brainnet.networks.information import mutual_information
from brainnet.networks.phase import mean_plv
from brainnet.networks.statistics import surrogate_p_values

MEASURES = (mutual_information, lambda samples: mean_plv(samples, 100, [6.0, 8.0]).values)


def rhythms(n_channels):
    noise = np.random.default_rng(0).standard_normal((3000, n_channels))
    return lfilter([1], [1, -1.6, 0.8], noise, axis=0)


def test_unrelated_rhythms_pass_at_no_more_than_about_the_stated_rate():
    for measure in MEASURES:
        p_values = surrogate_p_values(measure, rhythms(30))[np.triu_indices(30, 1)]
        assert 0.01 < (p_values < 0.05).mean() < 0.08


def test_a_shared_rhythm_is_found_and_one_seed_gives_one_result():
    samples = rhythms(4)
    samples[:, 1] += samples[:, 0]
    for measure in MEASURES:
        p_values = surrogate_p_values(measure, samples, seed=3)
        assert p_values[0, 1] < 1e-6 < p_values[2, 3]
        assert np.array_equal(p_values, surrogate_p_values(measure, samples, seed=3))
