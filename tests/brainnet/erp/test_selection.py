import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.svm import SVC

from brainnet.erp import selection
from brainnet.erp.folds import deal_folds, shuffle_groups, shuffle_within
from brainnet.erp.svm import forward_decisions


def people(seed, effect=0.0, n_people=12, each=4, n_electrodes=6):
    """Everyone is easy to recognise. Only electrode 2's first feature tells their group."""
    rng = np.random.default_rng(seed)
    groups = np.repeat(np.arange(n_people), each)
    features = rng.normal(size=(n_people, n_electrodes, 8))[groups]
    features += rng.normal(0, 0.2, features.shape)
    features[:, 2, 0] += effect * (groups % 2)
    return features, groups % 2 == 1, groups


def accuracy(features, positive, groups):
    right = selection.cross_validate(features[None], positive, groups, 2).right.mean(axis=0)
    return selection.rates(right, positive, groups).accuracy


@given(st.integers(0, 999), st.integers(3, 20))
def test_each_machine_is_scikit_learns(seed, n_positive):
    positive = np.arange(40) < n_positive
    points = np.random.default_rng(seed).normal(size=(5, 50))
    points[0, :40] += positive
    ours = forward_decisions(points[None, :, :40], positive, points[None, :, 40:])[0]
    for k in range(1, 6):
        peer = SVC(gamma=1 / k, class_weight="balanced").fit(points[:k, :40].T, positive)
        assert ours[k - 1] == pytest.approx(peer.decision_function(points[:k, 40:].T), abs=0.02)


def test_the_telling_electrode_is_chosen_and_beats_every_shuffle():
    features, *labels = people(0, effect=8, n_people=16)
    data = features[None], *labels
    nested = selection.cross_validate(*data, 2)
    assert (nested.electrode == 2).all() and nested.right.mean() > 0.9
    p_value, null = selection.permutation_test(*data, shuffle_groups, nested.right.mean(), 39)
    assert p_value == 1 / 40 and null.mean() == pytest.approx(0.5, abs=0.08)


def test_meaningless_groups_give_chance_where_pooled_folds_flatter():
    honest = np.mean([accuracy(*people(seed)) for seed in range(30)])
    assert honest == pytest.approx(0.5, abs=0.07)
    assert selection.pooled_folds(*people(0)[:2]).accuracy.max() > 0.95


def test_nothing_of_a_tested_fold_reaches_its_choices():
    features, positive, groups = people(1, effect=1)
    held = deal_folds(positive, groups, selection.N_FOLDS, np.random.default_rng(0)) == 0
    changed = features.copy()
    changed[held] = 50 * positive[held, None, None]
    one, other = (
        selection.nested_split(x, positive, groups, np.random.default_rng(0))
        for x in (features, changed)
    )
    assert one.electrode[0] == other.electrode[0]
    assert np.array_equal(one.n_features[0], other.n_features[0])
    assert not np.array_equal(one.n_features[1:], other.n_features[1:])


@pytest.mark.parametrize("seed", range(3))
def test_shuffles_are_scored_as_the_true_labels_are(seed):
    data = people(seed, effect=1)
    whole = selection.nested_split(*data, np.random.default_rng(seed))
    assert np.array_equal(selection.nested_calls(*data, np.random.default_rng(seed)), whole.right)


def test_the_test_stops_once_it_cannot_become_significant():
    features, *labels = people(0)
    p_value, null = selection.permutation_test(features[None], *labels, shuffle_groups, 0.0, 999)
    assert (p_value, len(null)) == (1, 20)


@given(st.integers(0, 999), st.lists(st.integers(1, 5), min_size=6, max_size=20))
def test_folds_and_shuffles_keep_people_whole(seed, sizes):
    rng, groups = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    positive = groups < 3
    folds, shuffled = deal_folds(positive, groups, 5, rng), shuffle_groups(positive, groups, rng)
    assert len(set(zip(groups, folds, shuffled, strict=True))) == len(sizes)
    assert len(set(folds[positive])) == len(set(groups[shuffled])) == 3
    events = rng.random(len(groups)) < 0.5
    within = shuffle_within(events, groups, rng)
    assert np.array_equal(np.bincount(groups, within), np.bincount(groups, events))


def test_each_class_and_each_person_counts_equally():
    groups = np.array([0, 0, 0, 1, 2])
    right = np.array([1, 1, 1, 0, 1.0])
    assert selection.rates(right, groups < 2, groups) == pytest.approx((0.75, 0.5, 1))
