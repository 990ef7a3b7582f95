import subprocess
import sys

import numpy as np
import pytest
from scipy.special import softmax
from sklearn.utils.estimator_checks import parametrize_with_checks

from brainnet.learning.cnn import LeNetClassifier, training_logits
from brainnet.learning.cnn_forward import (
    class_probabilities,
    edge_vectors,
    image_index,
    standardise,
)


def networks(channels, n_classes, n, seed):
    """Symmetric matrices in which each class has a hub of its own."""
    rng = np.random.default_rng(seed)
    labels = np.arange(n) % n_classes
    matrices = rng.normal(0.4, 0.05, (n, channels, channels))
    matrices[np.arange(n), labels] += 0.3
    return (matrices + matrices.transpose(0, 2, 1)) / 2, labels


@pytest.fixture(scope="module")
def trained():
    return LeNetClassifier(n_steps=300).fit(*networks(13, 3, 600, seed=0))


def test_learns_three_classes(trained):
    assert trained.score(*networks(13, 3, 150, seed=1)) > 0.9


@pytest.mark.parametrize("channels", [4, 64])
def test_learns_a_sparse_network_on_a_small_or_a_large_montage(channels):
    matrices, labels = networks(channels, 2, 200, seed=0)
    matrices[:, :-1, :-1] = 0
    matrices[:, 3:, -1] = 0
    model = LeNetClassifier(n_steps=100).fit(matrices[:100], labels[:100])
    assert model.score(matrices[100:], labels[100:]) > 0.9


def test_numpy_computes_the_network_that_jax_trained(trained):
    edges = edge_vectors(networks(13, 3, 20, seed=2)[0])
    maps = standardise(trained.weights_, edges)[:, image_index(edges.shape[1]), None]
    expected = softmax(np.asarray(training_logits(trained.weights_, maps)), axis=1)
    np.testing.assert_allclose(trained.predict_proba(edges), expected, atol=1e-4)


@pytest.mark.parametrize("batch", [1, 7, 100])
def test_a_row_does_not_depend_on_its_batch(trained, batch):
    matrices, _ = networks(13, 3, 150, seed=3)
    parts = [
        class_probabilities(trained.weights_, matrices[i : i + batch]) for i in range(0, 150, batch)
    ]
    np.testing.assert_array_equal(np.vstack(parts), trained.predict_proba(matrices))


def test_another_montage_is_refused(trained):
    with pytest.raises(ValueError, match="takes 78 edges"):
        class_probabilities(trained.weights_, np.zeros((1, 12, 12)))


def test_without_jax_prediction_works_and_training_says_what_to_install(trained, tmp_path):
    np.savez(tmp_path / "weights.npz", **trained.weights_)
    script = """
import sys
sys.modules["jax"] = None
import numpy as np
from brainnet.learning.cnn_forward import class_probabilities
print(class_probabilities(np.load(sys.argv[1]), np.zeros((2, 78))).shape, "sklearn" in sys.modules)
from brainnet.learning.cnn import LeNetClassifier
LeNetClassifier().fit(np.eye(6), [0, 1] * 3)
"""
    command = [sys.executable, "-c", script, tmp_path / "weights.npz"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.stdout.strip() == "(2, 3) False"
    assert 'pip install ".[train]"' in result.stderr


@parametrize_with_checks([LeNetClassifier(n_steps=80, learning_rate=0.01)])
def test_scikit_learn_conventions(estimator, check):
    check(estimator)
