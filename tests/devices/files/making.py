"""Small recordings in each format, with known contents."""

import struct
from datetime import datetime, timedelta

import edfio
import mne
import numpy as np

from devices.files.xdf.writer import XdfWriter
from devices.profiles.description import stream_xml

SITES = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
MUSE = ("TP9", "AF7", "AF8", "TP10")
UNIX_S = 1_700_000_000.0


def eeg(n_samples, n_channels, seed=0):
    """Smooth noise of about 20 µV, to three decimals."""
    noise = np.random.default_rng(seed).normal(0, 7, (n_samples + 7, n_channels))
    return sum(noise[lag : lag + n_samples] for lag in range(8)).round(3)


def as_raw(samples_uv, rate=250):
    info = mne.create_info(list(SITES[: samples_uv.shape[1]]), rate, "eeg")
    return mne.io.RawArray(samples_uv.T.astype(float) * 1e-6, info, verbose="error")


def write_edf(path, samples, rate=250, labels=SITES, unit="uV", events=(), others=()):
    signals = [
        edfio.EdfSignal(column, rate, label=label, physical_dimension=unit)
        for column, label in zip(samples.T, labels, strict=False)
    ]
    annotations = [edfio.EdfAnnotation(time, None, name) for time, name in events]
    edfio.Edf([*signals, *others], annotations=annotations or None).write(path)
    return path


def write_xdf(path, samples, rate=250, events=(), name="amp"):
    with XdfWriter(path) as writer:
        stream = writer.add_stream(stream_xml(name, "EEG", rate, SITES[: samples.shape[1]]))
        markers = writer.add_stream(stream_xml("cues", "Markers", 0, [""], channel_format="string"))
        writer.write(markers, [name for _, name in events], [100 + time for time, _ in events])
        for at in range(0, len(samples), rate):
            part = samples[at : at + rate]
            writer.write(stream, part, 100 + (at + np.arange(len(part))) / rate)
            for number in (stream, markers):
                writer.clock_offset(number, 100 + at / rate, 0.0)
            writer.flush()
    return path


def write_cnt(path, samples, width, step_uv=0.1, state_count=False, events=(), run=1):
    """A Neuroscan file at 250 Hz. ``events`` are samples with their codes."""
    n_samples, count = samples.shape
    digits = np.round(samples / step_uv).astype(f"<i{width}")
    data = digits.reshape(-1, run, count).transpose(0, 2, 1).tobytes()
    start = 900 + 75 * count
    head = bytearray(b"Version 3.0".ljust(start, b"\0"))
    struct.pack_into("<H4xH", head, 370, count, 250)
    struct.pack_into("<i", head, 864, n_samples * state_count)
    struct.pack_into("<I4xi", head, 886, start + len(data), run * width if run > 1 else 1)
    for at in range(count):
        struct.pack_into("<10s9xff", head, 900 + 75 * at, SITES[at].encode(), at + 1, at % 3 + 1)
        struct.pack_into("<f8xf", head, 900 + 75 * at + 59, 204.8, step_uv)
    table = b"".join(
        struct.pack("<HBBI11x", code, 0, 0, start + (sample + 1) * count * width)
        for sample, code in events
    )
    path.write_bytes(head + data + struct.pack("<BII", 2, len(table), 0) + table)
    return path


def table(head, rows, delimiter=","):
    return head + "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def _dated(seconds):
    moment = datetime(2024, 2, 1, 23, 59, 59) + timedelta(seconds=seconds)
    return moment.isoformat(" ", "milliseconds")


def exports(n=600):
    """Each program's text by name, with its samples, rate and channels.

    Where a format has markers, the one called 7 is at sample 100. Clock times pass midnight.
    """
    found = {}

    def add(name, channels, rate, head, row, delimiter=",", marked=True):
        samples = eeg(n, len(channels))
        rows = (row(i, values, i / rate, 7 * (i == 100)) for i, values in enumerate(samples))
        found[name] = table(head, rows, delimiter), samples, rate, tuple(channels), marked

    def numbered(count, pattern="Ch{}", start=1):
        return [pattern.format(at) for at in range(start, start + count)]

    def openbci(count, rate, kind="EXG"):
        head = f"%OpenBCI Raw {kind} Data\n%Number of channels = {count}\n"
        return head + f"%Sample Rate = {rate} Hz\n"

    daisy = (*SITES, "F7", "F8", "F3", "F4", "T7", "T8", "P3", "P4")
    exg = numbered(16, "EXG Channel {}", 0)
    tail = "Accel Channel 0, Other, Other, Timestamp, Marker Channel, Timestamp (Formatted)\n"
    for name, channels, rate in (("daisy", daisy, 125), ("ganglion", exg[:4], 200)):
        titles = ", ".join(["Sample Index", *exg[: len(channels)], tail])
        add(
            f"openbci-6-{name}", channels, rate, openbci(len(channels), rate) + titles,
            lambda i, v, t, m: [i % 256, *v, 0.5, 192, i % 7, UNIX_S + t, m, _dated(t)], ", ",
        )  # fmt: skip
    add(
        "openbci-4", daisy, 125, openbci(16, 125.0, "EEG") + "%First Column = SampleIndex\n",
        lambda i, v, t, m: [i % 256, *v, 0, 0, 1, _dated(t)[11:], round((UNIX_S + t) * 1e3)],
        ", ", False,
    )  # fmt: skip
    add(
        "openbci-2", SITES, 250, "%OpenBCI Raw EEG Data\n%\n%Sample Rate = 250.0 Hz\n",
        lambda i, v, t, m: [i % 256, *v, *([0.1, 0.2, 0.9] if i % 10 == 5 else [])], ", ", False,
    )  # fmt: skip
    crown = ("CP3", "C3", "F5", "PO3", "PO4", "F6", "C4", "CP4")
    unicorn = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
    for name, channels, rate, others in (
        ("cyton", SITES, 250, 13), ("daisy", daisy, 125, 13), ("muse", MUSE, 256, 1),
        ("ganglion", numbered(4), 200, 8), ("crown", crown, 256, 1),
        ("brainbit", ("T7", "T8", "O1", "O2"), 250, 5),
    ):  # fmt: skip
        add(
            f"brainflow-{name}", channels, rate, "",
            lambda i, v, t, m, others=others: [i % 256, *v, *[0.0] * others, UNIX_S + t, m], "\t",
        )  # fmt: skip
    add(
        "brainflow-daisy-in-twos", daisy, 125, "",
        lambda i, v, t, m: [2 * i % 256, *v, *[0.0] * 13, UNIX_S + t, m], "\t",
    )  # fmt: skip
    add(
        "openbci-3-daisy-misstated", daisy, 125, "%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz\n",
        lambda i, v, t, m: [2 * i % 256, *v, 0, 0, 1, _dated(t)[11:]], ", ", False,
    )  # fmt: skip
    add(
        "openbci-without-its-header", SITES, 250, "",
        lambda i, v, t, m: [i % 256, *v, 0, 0, i % 3 / 7, _dated(t)[11:]], ", ", False,
    )  # fmt: skip
    add(
        "physionet", ("Fp1", "T7"), 500, "'Elapsed time','EEG Fp1','EEG T3'\n'm:ss','uV','uV'\n",
        lambda i, v, t, m: [f"'0:{t:06.3f}'", *v], marked=False,
    )  # fmt: skip
    add(
        "brainflow-3", SITES, 250, "",
        lambda i, v, t, m: [i % 256, *v, *[0.0] * 13, UNIX_S + t], marked=False,
    )  # fmt: skip
    add(
        "brainflow-pandas", SITES, 250, "," + ",".join(numbered(24, "{}", 0)) + "\n",
        lambda i, v, t, m: [i, i % 256, *v, *[0.0] * 13, UNIX_S + t, m],
    )  # fmt: skip
    add(
        "brainflow-unicorn", unicorn, 250, "",
        lambda i, v, t, m: [*v, *[0.5] * 7, i, 1, UNIX_S + t, m], "\t",
    )  # fmt: skip
    add(
        "muse-lsl", MUSE, 256, "timestamps,TP9,AF7,AF8,TP10,Right AUX,Marker0\n",
        lambda i, v, t, m: [f"{UNIX_S + t:.3f}", *v, v[0] * 2, f"[{m}]" if m else 0],
    )  # fmt: skip
    add(
        "mind-monitor-2014", MUSE, 220,
        "TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,AUX_1,Optics1,Battery,Elements\n",
        lambda i, v, t, m: [_dated(t), 0.5, *v, 800, 3.1, 90], marked=False,
    )  # fmt: skip
    insight = ("AF3", "T7", "Pz", "T8", "AF4")
    add(
        "emotivpro-insight", insight, 256,
        "title:a, b, headset type:INSIGHT, sampling rate:eeg_256;mot_64, samples:600, version:2.2\n"
        "Timestamp,OriginalTimestamp,EEG.Counter,EEG.Interpolated,"
        + "".join(f"EEG.{site}," for site in insight) + "MarkerValueInt,CQ.AF3,POW.AF3.Theta\n",
        lambda i, v, t, m: [UNIX_S + t, UNIX_S + t, i % 128, 0, *v, m or "", 4, ""],
    )  # fmt: skip
    add(
        "emotiv-1", insight, 128,
        "title:a, recorded:01.02.17 10.00.00, sampling:128, subject:b, labels:COUNTER INTERPOLATED "
        + " ".join(insight) + " GYROX MARKER TIME_STAMP_s TIME_STAMP_ms, chan:11, units:emotiv\n",
        lambda i, v, t, m: [i % 128, 0, *v, 8000, m, int(t), int(t % 1 * 1000)], ", ",
    )  # fmt: skip
    add(
        "unicorn-no-header", unicorn, 250, "",
        lambda i, v, t, m: [*v, *[0.5] * 6, 80, 1000 + i, 1], marked=False,
    )  # fmt: skip
    add(
        "unicorn-short-titles", unicorn, 250,
        ",".join(numbered(8, "EEG {}")) + ",ACC X,GYR X,CNT,BAT,VALID,DT,STATUS\n",
        lambda i, v, t, m: [*v, 0.5, 0.5, i + 1, 80, 1, 4 + i % 2, m],
    )  # fmt: skip
    add(
        "neurosity", crown, 256, "",
        lambda i, v, t, m: [i % 32, *v, m or "", round((UNIX_S + t) * 1e3)], ", ",
    )  # fmt: skip
    add(
        "openvibe", numbered(3, "Channel {}"), 128,
        "Time:128Hz,Epoch,Channel 1,Channel 2,Channel 3,Event Id,Event Date,Event Duration\n",
        lambda i, v, t, m: [t, i // 32, *v, m or "", t if m else "", 0 if m else ""],
    )  # fmt: skip
    titles = ",".join(SITES)
    add("plain", SITES, 250, f"time,{titles},marker\n", lambda i, v, t, m: [f"{t:.3f}", *v, m])
    add(
        "plain-ms", SITES, 500, f",{titles},Trigger,Time (ms),who\n",
        lambda i, v, t, m: [i, *v, m, 2 * i, "Ann"],
    )  # fmt: skip
    add(
        "plain-stated-rate", SITES, 300, f"# Sampling rate: 300 Hz\n# {titles}\n",
        lambda i, v, t, m: v, marked=False,
    )  # fmt: skip
    add("plain-numbers", "123", 200, "t,1,2,3\n", lambda i, v, t, m: [t, *v], marked=False)
    add("plain-spaces", numbered(3, start=2), 200, "", lambda i, v, t, m: [t, *v], " ", False)
    return found
