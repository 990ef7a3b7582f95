"""A row of buttons of which one is on."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QHBoxLayout, QWidget

from monitor.ui.widgets.text import button


class Choice(QWidget):
    """``options`` maps each value to its caption."""

    picked = pyqtSignal(object)

    def __init__(self, options: Mapping, small: bool = False) -> None:
        super().__init__()
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(2)
        self.buttons = {}
        for value, caption in options.items():
            option = button(caption, partial(self._pick, value))
            option.setCheckable(True)
            option.setProperty("choice", "small" if small else "large")
            self.buttons[value] = option
            row.addWidget(option)
        self.set_value(next(iter(options)))

    def set_value(self, value: object) -> None:
        """Show a value as chosen, without a signal."""
        self.value: Any = value
        for own, option in self.buttons.items():
            option.setChecked(own == value)

    def _pick(self, value: object) -> None:
        self.set_value(value)
        self.picked.emit(value)
