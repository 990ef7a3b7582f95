"""Getting the kernels ready before the first sample needs them."""

import numpy as np

from brainnet.compiled import is_cached
from brainnet.signal.bands import band_features
from brainnet.signal.conditioning import condition
from calibration.pipeline.pipeline import Pipeline
from calibration.pipeline.plan import Band, SignalPlan


def kernels_are_cached() -> bool:
    """False on a first run, when ``compile_kernels`` will take several seconds."""
    return is_cached(condition) and is_cached(band_features)


def compile_kernels() -> None:
    """Compile the signal path, or load it from the cache."""
    sites = ("Fz", "Pz")
    Pipeline(SignalPlan(sites, (Band("theta", (6.0,)),)), sites, 250).push(np.zeros((25, 2)))
