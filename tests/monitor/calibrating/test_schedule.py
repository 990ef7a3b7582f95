import random
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration.data.markers import Heading, blocks_done, marked_spans
from calibration.protocols.file import load_protocol
from devices.samples import Event
from monitor.calibrating.schedule import LAST_SECONDS, Phase, Schedule
from monitor.calibrating.tasks import Quiz

PROTOCOL = load_protocol("driver")
TICK_S = 0.25


def run(holds=()):
    schedule, now = Schedule(PROTOCOL.blocks, 0.0), 0.0
    events = [Event(0.0, Heading("driver", "ann", "1").marker())]
    while schedule.position(now).stage is not Phase.FINISHED:
        now += TICK_S
        held = any(start <= now < start + length for start, length in holds)
        events += [Event(now, name) for name in (schedule.hold if held else schedule.advance)(now)]
    return tuple(events), now


def test_an_undisturbed_run_takes_the_stated_time_and_drops_the_settling_seconds():
    events, end = run()
    assert end == PROTOCOL.duration_s == Schedule(PROTOCOL.blocks, 0).position(0).total_left_s
    assert blocks_done(events) == len(PROTOCOL.blocks)
    onsets = [event.time for event in events if event.name.startswith("task ")]
    for span, block, onset in zip(
        marked_spans(Path(), events), PROTOCOL.blocks, onsets, strict=True
    ):
        assert (span.label, span.block) == (block.label, block.round_number)
        assert (span.start_s, span.stop_s) == (onset + block.settle_s, onset + block.duration_s)


@given(st.lists(st.tuples(st.integers(1, 550), st.integers(1, 30)), max_size=5))
def test_paused_time_is_never_labelled_and_is_made_up_for(holds):
    counted = Counter()
    for span in marked_spans(Path(), run(holds)[0]):
        counted[span.label, span.block] += span.stop_s - span.start_s
        for start, length in holds:
            assert span.stop_s <= start or span.start_s >= start + length + 5
    for block in PROTOCOL.blocks:
        short_s = block.duration_s - block.settle_s - counted[block.label, block.round_number]
        assert 0 <= short_s < LAST_SECONDS


def test_seconds_without_usable_signal_are_given_back():
    schedule = Schedule(PROTOCOL.blocks, 0.0)
    assert schedule.advance(5) + schedule.advance(10) == ["task rest", "start 0 baseline"]
    assert schedule.hold(30, wasted_s=8) == ["stop 0 baseline"]
    assert schedule.position(99).counted_s == pytest.approx(12)


def test_subtractions_get_harder_with_right_answers_and_easier_with_wrong_ones():
    quiz = Quiz(random.Random(0))
    for _ in range(9):
        assert quiz.problem.answer > 0
        assert quiz.submit(quiz.problem.minuend - quiz.problem.subtrahend)
    assert quiz.problem.subtrahend > 100
    assert not any(quiz.submit(0) for _ in range(3))
    assert quiz.problem.subtrahend < 10
    assert (quiz.right, quiz.asked) == (9, 12)
