"""What a driver sees. Silence must never look like all is well."""

import pytest
from PyQt5.QtCore import Qt

from monitor.engine.alerts import TOP_LEVEL, AlertSettings
from monitor.engine.settings import Settings
from monitor.ui.views.driver import DAY, NIGHT

QUICK = Settings(alerts=AlertSettings(inattention_hold_s=0.2, lost_hold_s=0.2, escalate_s=0.3))


def ground(driver):
    return driver.grab().toImage().pixelColor(driver.width() // 12, driver.height() // 4).name()


def test_it_fills_the_screen_and_has_two_palettes_and_a_way_out(dictated, show, until, qtbot):
    window = show(dictated({"Ann": 0.9}), "driver")
    driver = window.stage.driver
    until(lambda: driver.sign.percent == 90 and window.header.isHidden())
    assert window.fills_screen and ground(driver) == NIGHT.ground
    assert "Alerts are silent" in " ".join(driver.warnings)
    qtbot.keyClick(window, Qt.Key_N)
    assert ground(driver) == DAY.ground
    qtbot.keyClick(window, Qt.Key_Escape)
    until(window.header.isVisible)
    qtbot.keyClick(window, Qt.Key_Q, Qt.ControlModifier)
    assert window.isHidden() and window.dismissed


def test_only_a_current_score_looks_like_monitoring(dictated, show, until):
    session = dictated({})
    driver = show(session, "driver").stage.driver
    assert driver.isVisible() and driver.sign.word == "Not monitoring"
    session.scores["Ann"] = 0.9
    until(lambda: driver.sign.word == "Focused")
    session.running.clear()
    until(lambda: driver.sign.word == "Not monitoring")
    assert driver.sign.blind and driver.sign.percent is None


@pytest.mark.parametrize(
    ("score", "word", "colour"),
    [(0.1, "Attention", NIGHT.danger), (None, "Not monitoring", NIGHT.blind)],
)
def test_an_alert_escalates_to_flashing_until_a_touch_or_space(
    dictated, show, until, click, qtbot, score, word, colour
):
    session = dictated({"Ann": 0.9}, QUICK)
    window = show(session, "driver")
    driver = window.stage.driver
    until(lambda: driver.sign.percent)
    session.scores["Ann"] = score
    until(lambda: driver.sign.urgency == TOP_LEVEL)
    assert driver.sign.word == word
    until(lambda: ground(driver) == colour)
    until(lambda: ground(driver) == NIGHT.ground)
    click(driver) if score else qtbot.keyClick(window, Qt.Key_Space)
    until(lambda: driver.sign.acknowledged)
    assert driver.sign.word == word and ground(driver) == NIGHT.ground
