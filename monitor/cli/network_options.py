"""The options that ``network`` and ``compare`` share."""

import inspect
from collections.abc import Callable
from enum import StrEnum
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from devices.errors import InputError
from monitor.cli.arguments import check_output
from monitor.studies.networks.method import Band, Method


class MeasureName(StrEnum):
    """What an edge stands for."""

    PLV = "plv"
    MI = "mi"
    GRANGER = "granger"


class ReferenceName(StrEnum):
    """What each channel is measured against."""

    RECORDED = "recorded"
    AVERAGE = "average"


def _option(flag: str, value: str | None, text: str) -> typer.models.OptionInfo:
    return typer.Option(flag, metavar=value, help=text)


Measure = Annotated[
    MeasureName,
    typer.Option(
        "--measure",
        case_sensitive=False,
        help="Phase locking, mutual information or Granger causality.",
    ),
]
BandText = Annotated[
    str | None,
    _option(
        "--band",
        "B",
        "delta, theta, alpha, beta, gamma, or Hz as in 8-13. "
        "Default: theta for plv, no filter for the others.",
    ),
]
Reference = Annotated[
    ReferenceName, _option("--reference", None, "Keep the file's reference, or use the average.")
]
Exclude = Annotated[str | None, _option("--exclude", "A,B,...", "Leave out these channels.")]
Reject = Annotated[
    float | None,
    _option("--reject", "UV", "Leave out each second in which a channel spans more than this."),
]
Order = Annotated[int | None, _option("--order", "P", "Granger's lags. Default: chosen by BIC.")]
Bins = Annotated[int | None, _option("--bins", "N", "Mutual information's bins. Default: 16.")]
Threshold = Annotated[
    float | None, _option("--threshold", "VALUE", "Keep the edges above this value.")
]
Fdr = Annotated[
    float | None,
    _option(
        "--fdr",
        "Q",
        "Keep the edges significant at this false-discovery rate. "
        "Default: 0.05 for granger without --density.",
    ),
]
Density = Annotated[
    float | None,
    _option("--density", "SHARE", "Keep the strongest edges, such as 0.2 of all pairs."),
]
Binary = Annotated[bool, _option("--binary", None, "Give each kept edge the weight 1.")]
Seed = Annotated[int, _option("--seed", "N", "Of the random graphs and the surrogates.")]


def _method(
    measure: Measure = MeasureName.PLV,
    band: BandText = None,
    reference: Reference = ReferenceName.RECORDED,
    exclude: Exclude = None,
    reject: Reject = None,
    order: Order = None,
    bins: Bins = None,
    threshold: Threshold = None,
    fdr: Fdr = None,
    density: Density = None,
    binary: Binary = False,
    seed: Seed = 0,
) -> Method:
    return Method(
        measure.value,
        band=None if band is None else Band.parse(band),
        average_reference=reference is ReferenceName.AVERAGE,
        excluded=tuple(filter(None, map(str.strip, (exclude or "").split(",")))),
        reject_uv=reject,
        order=order,
        bins=bins,
        threshold=threshold,
        fdr=fdr,
        density=density,
        binary=binary,
        seed=seed,
    )


def with_method(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the options that make a ``Method`` in place of the command's ``method``."""
    added = inspect.signature(_method).parameters
    parameters = [
        shown
        for name, own in inspect.signature(command).parameters.items()
        for shown in (added.values() if name == "method" else [own])
    ]

    @wraps(command)
    def run(**values: Any) -> None:
        method = _method(**{name: values.pop(name) for name in added})
        command(method=method, **values)

    run.__dict__["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def check_outputs(source: Path, report: Path | None, matrix: Path | None, force: bool) -> None:
    """Refuse --out and --csv before the work, also where one would replace the other."""
    if report and report.suffix.lower() == ".csv":
        raise InputError(f"--out writes an HTML report. For the matrix, use --csv {report}.")
    paths = [path.resolve() for path in (source, report, matrix) if path]
    if len(set(paths)) < len(paths):
        raise InputError("The input, --out and --csv must be different files. Choose other names.")
    check_output(report, force)
    check_output(matrix, force)
