"""Simulated recordings of any length."""

from pathlib import Path

import edfio
import numpy as np

from devices.files.xdf.writer import XdfWriter
from devices.simulator.device import plain_device
from devices.simulator.person import SimulatedPerson

_LOOP_S = 600


def write_recording(
    path: Path, seconds: int, n_channels: int = 32, rate: int = 250, state: str = "focused"
) -> Path:
    """EDF or XDF, by the name. Past ten minutes, the same EEG is repeated."""
    sites = plain_device(n_channels, rate, 0.1).columns
    loop = SimulatedPerson(sites, rate).generate(min(seconds, _LOOP_S) * rate, state)
    if path.suffix == ".edf":
        signals = [
            edfio.EdfSignal(
                np.resize(uv, seconds * rate), rate, label=site, physical_dimension="uV"
            )
            for site, uv in zip(sites, loop.T, strict=True)
        ]
        edfio.Edf(signals).write(path)
        return path
    channels = "".join(f"<channel><label>{s}</label><unit>uV</unit></channel>" for s in sites)
    header = (
        f"<info><name>person</name><type>EEG</type><channel_count>{n_channels}</channel_count>"
        f"<nominal_srate>{rate}</nominal_srate><channel_format>float32</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )
    with XdfWriter(path) as writer:
        stream = writer.add_stream(header)
        for second in range(seconds):
            rows = np.arange(second * rate, (second + 1) * rate)
            writer.write(stream, loop[rows % len(loop)], rows / rate)
            writer.flush()
    return path
