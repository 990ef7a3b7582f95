"""The check, on simulated people and on real recordings of rest and of a loose electrode."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calibration.check import CHECK_S, CHECK_STEPS, Check, check_step_at
from calibration.models.assessment import Trust
from calibration.models.choice import choose_model
from calibration.models.decoder import Decoder
from devices.files.opening import open_recording
from devices.simulator.person import SimulatedPerson

SITES = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
RATE = 250


def simulated(task="focused", rest="rest", seed=0):
    person = SimulatedPerson(SITES, RATE, seed)
    return [
        person.generate(round(s.seconds * RATE), task if s.is_task else rest) for s in CHECK_STEPS
    ]


def decoder_for(channels=SITES, rate=RATE):
    return Decoder(choose_model("pretrained", channels), channels, rate)


def checked(steps, channels=SITES, rate=RATE, size=10**6, trusted=True):
    decoder = decoder_for(channels, rate)
    check = Check(decoder)
    for index, samples in enumerate(steps):
        if samples is not None:
            check.begin(index)
            for at in range(0, len(samples), size):
                check.add(decoder.push(samples[at : at + size]), trusted)
    return check.conclude()


def test_the_steps_alternate_for_ninety_seconds():
    assert CHECK_S == 90
    assert [step.is_task for step in CHECK_STEPS] == [False, True] * 3 + [False]
    assert [check_step_at(s) for s in (0, 19, 89, 90)] == [(0, 18), (1, 11), (6, 1), (7, 0)]


def test_a_true_task_passes_and_its_baseline_parts_later_task_from_rest():
    outcome = checked(simulated())
    assert outcome.trust is Trust.USABLE and outcome.accuracy > 0.9
    later, decoder = SimulatedPerson(SITES, RATE, take=1), decoder_for()
    for state, is_task in (("rest", False), ("focused", True)):
        hops = decoder.push(later.generate(20 * RATE, state))[50:]
        focused = decoder.probabilities(hops, outcome.baseline)[:, 0]
        assert np.mean((focused > 0.5) == is_task) > 0.85


def test_a_model_that_is_upside_down_fails_and_is_not_adapted():
    outcome = checked(simulated(task="rest", rest="focused"))
    assert outcome.trust is Trust.FAILED and outcome.accuracy < 0.3
    assert outcome.baseline.bias == 0 and "calibrate" in outcome.sentence


def test_a_change_halfway_is_not_taken_for_the_task():
    person = SimulatedPerson(SITES, RATE)
    states = ["focused"] * 4 + ["rest"] * 3
    steps = [
        person.generate(round(s.seconds * RATE), state)
        for s, state in zip(CHECK_STEPS, states, strict=True)
    ]
    assert checked(steps).trust is Trust.FAILED


@settings(max_examples=4)
@given(st.integers(40, 3000))
def test_the_outcome_does_not_depend_on_the_chunks(size):
    steps = simulated()
    whole, cut = checked(steps), checked(steps, size=size)
    assert (cut.sentence, cut.accuracy) == (whole.sentence, whole.accuracy)
    assert cut.baseline.to_json() == whole.baseline.to_json()


def test_a_lost_step_counts_as_guesses_and_too_many_fail():
    steps = simulated()
    assert 0.8 < checked([*steps[:3], None, *steps[4:]]).accuracy < 0.92
    left_early = checked(steps[:3])
    assert (left_early.trust, left_early.accuracy) == (Trust.FAILED, None)
    assert left_early.baseline.seconds > 15
    for outcome in (
        checked([]),
        checked([0 * step for step in steps]),
        checked(steps, trusted=False),
    ):
        assert (outcome.trust, outcome.baseline) == (Trust.FAILED, None)
        assert "too little clean signal" in outcome.sentence


def test_noise_that_comes_with_the_task_earns_nothing():
    steps, rng = simulated(), np.random.default_rng(0)
    for samples in steps[1::2]:
        samples[:, 0] += rng.normal(0, 60, len(samples))
    outcome = checked(steps)
    assert outcome.trust is not Trust.USABLE and "came and went" in outcome.sentence


@pytest.mark.parametrize("name", ["bird01", "bird02", "bird03", "bird04"])
def test_a_real_swamped_electrode_earns_nothing(data, name):
    rest, task = (
        open_recording(data / "bird-muse" / f"{name}_{take}1.edf")
        for take in ("neutral", "concentrating")
    )
    at, steps = {rest: 0.0, task: 0.0}, []
    for step in CHECK_STEPS:
        source = task if step.is_task else rest
        steps.append(source.read(at[source], at[source] + step.seconds).samples)
        at[source] += step.seconds
    assert checked(steps, rest.channels, rest.rate).trust is not Trust.USABLE


def test_real_rest_against_rest_is_usable_at_most_once_in_twenty(data):
    edges = np.cumsum([0, *(step.seconds for step in CHECK_STEPS)])
    verdicts = []
    for file in sorted((data / "eyes").glob("*_open.edf")):
        eeg = open_recording(file)
        for start in (5, 100, 195):
            steps = [eeg.read(start + a, start + b).samples for a, b in pairwise(edges)]
            verdicts.append(checked(steps, eeg.channels, eeg.rate).trust)
    assert len(verdicts) == 42 and verdicts.count(Trust.USABLE) <= 2
    assert verdicts.count(Trust.FAILED) >= 32
