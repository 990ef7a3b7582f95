import json

import numpy as np
import pytest

from brainnet.erp.averages import wavelet_p300
from brainnet.erp.concealed import response_test
from phasewatch.studies.p300.concealed import ROLES, Case, cit_classify, cit_test, classify_cases
from phasewatch.studies.p300.runs import Epoching
from phasewatch.studies.p300.simulation import cit_groups
from phasewatch.studies.p300.trials import load_trials, whole_files
from phasewatch.studies.presentation import write_report


def test_simulated_people_who_know_the_probe_are_found_and_the_others_are_not(recorded):
    found = {}
    for number, (label, stimuli) in enumerate(cit_groups(6).items()):
        paths = [recorded(*stimuli, seed=10 * number + seed)[0] for seed in range(8)]
        found[label] = sum(cit_test([path], ROLES, Epoching()).p_value < 0.05 for path in paths)
    assert found["knows"] >= 7 and found["naive"] <= 1


def test_a_real_p300_is_found_where_ordinary_trials_pass_at_the_stated_rate(data):
    """An oddball's real targets stand in for known probes, and its standards for unknown ones."""
    trials = load_trials(whole_files(sorted(data.glob("p300-muse/*.csv"))), "21", Epoching())
    rare, common = (wavelet_p300(trials.of(event), trials.epochs.rate)[..., ::4] for event in "21")
    rng, times, found = np.random.default_rng(0), trials.epochs.times[::4], np.zeros(2)
    for _ in range(100):
        targets, others = rng.permutation(rare), rng.permutation(common)
        for row, probes in enumerate((targets[45:90], others[180:225])):
            found[row] += response_test(targets[:45], probes, others[:180], times, 399) < 0.05
    assert found[0] >= 85 and found[1] <= 10


def test_no_response_to_the_target_is_inconclusive_and_not_a_clean_bill(recorded):
    path, _ = recorded(("target", 12, 0), ("probe", 12, 0), ("irrelevant", 40, 0))
    study = cit_test([path], ROLES, Epoching())
    assert study.verdict.startswith("Inconclusive") and "easily missed" in study.notes[-1]


def test_one_channel_gives_a_p_value_and_no_indices(recorded, tmp_path):
    path, _ = recorded(("target", 20, 20), ("probe", 20, 20), ("irrelevant", 40, 0), sites=["Pz"])
    study = cit_test([path], ROLES, Epoching())
    result = json.loads(json.dumps(study.as_json(), allow_nan=False))
    assert result["p_value"] < 0.01 and result["clustering_index"] is None
    write_report(study, tmp_path / "one.html")
    assert "there are no indices" in (tmp_path / "one.html").read_text("utf-8")


def test_a_probe_as_striking_as_the_target_has_the_targets_network(manifest):
    study = cit_classify(manifest, ROLES, Epoching())
    aware, control = (
        [case.clustering_index for case in study.cases if case.label == label]
        for label in study.classes
    )
    assert np.median(aware) > 1 > np.median(control)


@pytest.mark.parametrize(("ratio", "low", "high"), [(20, 0.9, 1), (1, 0.2, 0.7)])
def test_the_classifiers_learn_labels_and_cannot_learn_people(ratio, low, high):
    indices = np.random.default_rng(0).lognormal(0, 0.5, (30, 2))
    cases = [
        Case(f"p{person}", "ab"[person % 2], *own * ratio ** (person % 2), 1.0)
        for person, own in enumerate(indices)
        for _ in range(3)
    ]
    outcomes, n_folds = classify_cases(cases, ("b", "a"))
    assert n_folds == 10 and set(outcomes) == {"quantum_gate", "svm"}
    assert all(low <= outcome.accuracy <= high for outcome in outcomes.values())
