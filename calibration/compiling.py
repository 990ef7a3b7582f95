"""Getting the kernels ready before the first sample needs them."""

from brainnet.compiled import is_cached
from brainnet.signal.bands import band_features
from brainnet.signal.conditioning import condition
from calibration.models.choice import PRETRAINED, choose_model
from calibration.models.decoder import Decoder
from calibration.models.features import feature_rows


def kernels_are_cached() -> bool:
    """False on a first run, when ``compile_kernels`` will take several seconds."""
    return all(map(is_cached, (condition, band_features, feature_rows)))


def compile_kernels() -> None:
    """Compile the signal path and the classifier, or load them from the cache."""
    smallest = choose_model(PRETRAINED, ("O1", "O2"))
    Decoder(smallest, smallest.sites, 250)
