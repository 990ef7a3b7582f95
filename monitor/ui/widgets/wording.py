"""Turns the engine's remarks, which are written for a terminal and a CSV, into a window's text."""

import re


def capitalised(text: str) -> str:
    """With a capital, and commands in quotes. Electrode names keep their case."""
    if "`" in text:
        text = re.sub(r"`([^`]+)`", r"“\1”", text)
    return text[:1].upper() + text[1:]


def sentence(remark: str) -> str:
    """With a capital and a full stop."""
    return capitalised(remark).rstrip(".") + "." if remark else ""
