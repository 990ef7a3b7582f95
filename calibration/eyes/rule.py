"""What the closed-eye detector ships with, and what a parked check finds."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

ALERT_LEVEL = 0.6
"""The evidence, on its scale from 0 to 1, at which the alert is meant to be raised."""
CHECK_S = 20.0
"""How long the eyes stay closed in a parked check."""
RULE_FILE = Path(__file__).with_name("rule.json")


@dataclass(frozen=True)
class EyeRule:
    """The numbers that are fitted on other people's open and closed eyes."""

    spread: float
    """The standard deviation of a steady person's index with open eyes."""
    threshold: float
    """The sum of evidence that raises the alert, in standard deviations times seconds."""
    headband_threshold: float
    """The same with no site at the back of the head, where open eyes' bursts of alpha are."""
    trained_on: tuple[str, ...] = ()
    """A digest of each recording that it was fitted on, so that a test can own up to them."""
    credit: str = ""


@dataclass(frozen=True)
class EyeCheck:
    """Whether the closed-eye alert can serve one person."""

    serves: bool
    sentence: str
    delay_s: float | None = None
    """How long closed eyes took to raise the alert, if they did."""


@cache
def shipped_rule() -> EyeRule:
    """The rule that ``python -m benchmarks.closed_eyes --fit`` wrote."""
    stored = json.loads(RULE_FILE.read_text("utf-8"))
    return EyeRule(**stored | {"trained_on": tuple(stored["trained_on"])})
