"""The options that ``network`` and ``compare`` share."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated

import typer

from monitor.cli.studies.options import Exclude, Seed, names, option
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


@dataclass(frozen=True)
class MethodOptions:
    """How a network is estimated, and which of its edges are kept."""

    measure: Annotated[
        MeasureName,
        typer.Option(
            "--measure",
            case_sensitive=False,
            help="Phase locking, mutual information or Granger causality.",
        ),
    ] = MeasureName.PLV
    band: Annotated[
        str | None,
        option(
            "--band",
            "B",
            "delta, theta, alpha, beta, gamma, or Hz as in 8-13. "
            "Default: theta for plv, no filter for the others.",
        ),
    ] = None
    reference: Annotated[
        ReferenceName, option("--reference", None, "Keep the file's reference, or use the average.")
    ] = ReferenceName.RECORDED
    exclude: Exclude = None
    reject: Annotated[
        float | None,
        option("--reject", "UV", "Leave out each second in which a channel spans more than this."),
    ] = None
    order: Annotated[
        int | None, option("--order", "P", "Granger's lags. Default: chosen by BIC.")
    ] = None
    bins: Annotated[
        int | None, option("--bins", "N", "Mutual information's bins. Default: 16.")
    ] = None
    threshold: Annotated[
        float | None, option("--threshold", "VALUE", "Keep the edges above this value.")
    ] = None
    fdr: Annotated[
        float | None,
        option(
            "--fdr",
            "Q",
            "Keep the edges significant at this false-discovery rate. "
            "Default: 0.05 for granger without --density.",
        ),
    ] = None
    density: Annotated[
        float | None,
        option("--density", "SHARE", "Keep the strongest edges, such as 0.2 of all pairs."),
    ] = None
    binary: Annotated[bool, option("--binary", None, "Give each kept edge the weight 1.")] = False
    seed: Seed = 0

    def method(self) -> Method:
        """As the studies take them."""
        return Method(
            self.measure.value,
            band=None if self.band is None else Band.parse(self.band),
            average_reference=self.reference is ReferenceName.AVERAGE,
            excluded=names(self.exclude),
            reject_uv=self.reject,
            order=self.order,
            bins=self.bins,
            threshold=self.threshold,
            fdr=self.fdr,
            density=self.density,
            binary=self.binary,
            seed=self.seed,
        )
