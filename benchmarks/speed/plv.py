"""SlidingPLV beside mne-connectivity and NumPy: 64 channels, 500 Hz, 5 theta wavelets, 3 s."""

from functools import partial

import mne
import numpy as np
from mne_connectivity import spectral_connectivity_time
from numpy.typing import ArrayLike
from scipy import fft

from benchmarks.speed.measuring import Findings, Headline, duration, number, seconds_a_call, table
from brainnet.compiled import kernel
from brainnet.signal.lanes import WIDTH, load, store, zeros
from brainnet.signal.plv import SlidingPLV

RATE, FREQS, WINDOW = 500, np.arange(4.0, 9.0), 1500
HOP = RATE // 10
WINDOWS_A_RECORDING = 20
# The paper's 8 edges join 13 electrodes; these join 16, the most that 8 edges can.
EIGHT_EDGES = [(8 * i, 8 * i + 5) for i in range(8)]


def noise(n_samples: int, n_channels: int = 64) -> np.ndarray:
    return np.random.default_rng(0).normal(size=(n_samples, n_channels)).astype(np.float32)


def mne_plv(windows: np.ndarray) -> object:
    """(windows, channels, samples)."""
    options = {"method": "plv", "mode": "cwt_morlet", "n_cycles": 5, "faverage": True}
    return spectral_connectivity_time(windows, FREQS, sfreq=RATE, verbose="error", **options)


def numpy_plv(window: np.ndarray, spectra: np.ndarray) -> np.ndarray:
    """One window by FFT and matrix products, in single precision, with the wavelets made before."""
    spectrum = fft.fft(window, spectra.shape[1])
    total = np.zeros((len(window), len(window)), np.float32)
    for wavelet in spectra:
        phasors = fft.ifft(spectrum * wavelet, overwrite_x=True)[:, :WINDOW]
        phasors = phasors * (1 / np.abs(phasors))
        total += np.abs(phasors @ phasors.conj().T)
    return total[np.triu_indices(len(window), 1)] / (WINDOW * len(spectra))


def wavelet_spectra() -> np.ndarray:
    wavelets = mne.time_frequency.morlet(RATE, FREQS, 5, zero_mean=True)
    size = fft.next_fast_len(WINDOW + len(wavelets[0]) // 2)
    centred = [np.roll(np.pad(w, (0, size - len(w))), -(len(w) // 2)) for w in wavelets]
    return fft.fft(centred).astype(np.complex64)


def seconds_a_hop(n_channels: int = 64, edges: ArrayLike | None = None) -> float:
    """Each hop is its own call, as in live use."""
    plv = SlidingPLV(n_channels, RATE, FREQS, edges=edges)
    chunks = np.split(noise(200 * HOP, n_channels), 200)

    def push_each() -> None:
        for chunk in chunks:
            plv.push(chunk)

    return seconds_a_call(push_each, 0.5) / len(chunks)


@kernel
def _multiply_add(numbers: np.ndarray, rounds: int) -> None:
    a = load(numbers, (0, 0))
    b, c, d, e, f = a + 1, a + 2, a + 3, a + 4, a + 5
    g, h, i, j, k, m = a + 6, a + 7, a + 8, a + 9, a + 10, a + 11
    x, y = load(numbers, (1, 0)), load(numbers, (2, 0))
    for _ in range(rounds):
        a, b, c, d, e, f = a * x + y, b * x + y, c * x + y, d * x + y, e * x + y, f * x + y
        g, h, i, j, k, m = g * x + y, h * x + y, i * x + y, j * x + y, k * x + y, m * x + y
    store(numbers, (3, 0), a + b + c + d + e + f + g + h + i + j + k + m)


def peak_flops() -> float:
    """One core's float32 limit: twelve independent chains of vector multiply-adds."""
    numbers, rounds = zeros(4, WIDTH), 1_000_000
    numbers[1:3] = 0.5
    return 2 * 12 * WIDTH * rounds / seconds_a_call(lambda: _multiply_add(numbers, rounds), 0.3)


def useful_flops() -> int:
    """For one hop of all edges: low-pass, wavelets, sums and magnitudes, with no padding lanes."""
    stream, _ = SlidingPLV(64, RATE, FREQS)._plan()
    per_channel = 2 * stream.lowpass.shape[1] + 7 * int(stream.lags.sum())
    return stream.per_hop * (64 * per_channel + 2016 * len(FREQS) * 16) + 2016 * len(FREQS) * 5


def measure() -> Findings:
    recording = noise(WINDOWS_A_RECORDING * WINDOW)
    windows = recording.reshape(-1, WINDOW, 64).transpose(0, 2, 1).astype(np.float64)
    mne_window = seconds_a_call(partial(mne_plv, windows[:1]))
    numpy_window = seconds_a_call(partial(numpy_plv, windows[0].astype("f4"), wavelet_spectra()))
    every_edge, eight_edges = seconds_a_hop(), seconds_a_hop(edges=EIGHT_EDGES)
    mne_whole = seconds_a_call(partial(mne_plv, windows))
    whole = seconds_a_call(lambda: SlidingPLV(64, RATE, FREQS, hop=3.0).push(recording))

    hop = "`SlidingPLV.push`, one hop, against"
    headlines = [
        Headline(f"{hop} mne-connectivity's window", mne_window / every_edge, "×"),
        Headline(f"{hop} NumPy's window", numpy_window / every_edge, "×"),
        Headline("8 edges against all edges", every_edge / eight_edges, "×"),
        Headline(
            "A recording in disjoint windows, against mne-connectivity", mne_whole / whole, "×"
        ),
    ]
    peers = [
        ("mne-connectivity, one window", mne_window),
        ("NumPy (FFT and matrix products, single precision), one window", numpy_window),
        ("`SlidingPLV`, one hop, all 2016 edges", every_edge),
        ("`SlidingPLV`, one hop, 8 edges on 16 electrodes", eight_edges),
        ("mne-connectivity, 60 s in 20 windows", mne_whole),
        ("`SlidingPLV`, the same, set-up included", whole),
    ]
    sizes, counts = (8, 16, 32, 64, 128, 256), (8, 32, 128, 512, 2016)
    shuffled = np.random.default_rng(0).permutation(np.column_stack(np.triu_indices(64, 1)))
    by_channels = [duration(seconds_a_hop(size)) for size in sizes]
    by_edges = [duration(seconds_a_hop(edges=shuffled[:count])) for count in counts]
    reached, limit = useful_flops() / every_edge, peak_flops()
    detail = [
        "## The PLV kernel",
        table(["Work", "Time"], [(work, duration(seconds)) for work, seconds in peers]),
        table(["Channels", *map(str, sizes)], [["One hop, all edges", *by_channels]]),
        table(["Random edges of 64 channels", *map(str, counts)], [["One hop", *by_edges]]),
        f"A hop of all edges runs at {number(reached / 1e9)} GFLOP/s of useful arithmetic, "
        f"{reached / limit:.0%} of one core's measured limit of {number(limit / 1e9)}.",
    ]
    return Findings(headlines, "\n\n".join(detail))
