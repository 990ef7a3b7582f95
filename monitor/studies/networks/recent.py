"""The network of a few seconds of raw, live EEG."""

from dataclasses import replace

import numpy as np

from brainnet.networks import graphs
from brainnet.networks.phase import WINDOW_S
from devices.electrodes.positions import REGIONS, region
from devices.errors import InputError
from monitor.studies.eeg import blank_non_signal, survey
from monitor.studies.networks.artifacts import ARTIFACT_UV
from monitor.studies.networks.connectivity import connectivity
from monitor.studies.networks.live import LiveNetwork
from monitor.studies.networks.method import Method
from monitor.studies.networks.network import kept_edges
from monitor.studies.networks.preparation import Prepared, spans_uv

_WAITING = "Waiting for a few seconds of clean signal."


def recent_network(
    samples: np.ndarray, channels: tuple[str, ...], rate: float, method: Method
) -> LiveNetwork | str:
    """The network of (samples, channels), or the reason why there is none.

    Nobody can choose what to clean here, so bad channels and seconds are always left out.
    """
    if len(samples) < WINDOW_S * rate:
        return _WAITING
    block = blank_non_signal(samples, rate)
    dead = survey([block], channels, rate).dead
    wild = (spans_uv(block, rate) > ARTIFACT_UV).mean(axis=0) > 0.5
    columns = [i for i, name in enumerate(channels) if name not in dead and not wild[i]]
    if len(columns) < 2:
        return "A network needs two electrodes with a clean signal. Check their contact."
    try:
        signal = Prepared([block], columns, rate, replace(method, reject_uv=ARTIFACT_UV))
    except InputError as error:
        return str(error)
    try:
        estimate = connectivity(signal)
    except InputError:
        return _WAITING
    if min(estimate.seconds, estimate.window_s or WINDOW_S) < WINDOW_S:
        return _WAITING
    graph, alive = kept_edges(estimate, method), tuple(channels[i] for i in columns)
    means = graphs.by_region(graphs.degrees(graph, method.directed), list(map(region, alive)))
    return LiveNetwork(
        alive,
        estimate.values,
        graph,
        float(graphs.clustering(graph)),
        float(graphs.path_length(graph)),
        {name: float(means[name].total) for name in REGIONS if name in means},
        estimate.seconds,
        estimate.description,
        tuple(name for name in channels if name not in alive),
    )
