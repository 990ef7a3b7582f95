import csv
import json
import re

import pytest
import typer

from phasewatch.cli.app import app

HOSTILE = "<b>=1+1</b>"
CAUTION = "not evidence that a person lies or uses drugs"
UNTRIED = "tried on simulated data only"


@pytest.fixture
def study(phasewatch, tmp_path):
    """Run a command with a report, and return its stdout and the page."""

    def run(*args):
        done = phasewatch(*args, "--out", tmp_path / "report.html")
        assert done.returncode == 0, done.stderr
        page = (tmp_path / "report.html").read_text("utf-8")
        assert CAUTION in page and CAUTION in done.stdout and "Simulated data" in page
        assert not re.search(r"<b>|<script|<link|https?://", page)
        return done.stdout, page

    return run


def test_erp_average_takes_several_events_and_keeps_their_names_as_text(study, recorded):
    path, _ = recorded((HOSTILE, 30, 20), ("$x^$", 60, 0))
    text, page = study("erp", "average", "--event", HOSTILE, "$x^$", path)
    assert f"{HOSTILE} minus $x^$) shows at" in text and "positive" in text
    assert "&lt;b&gt;=1+1&lt;/b&gt; minus $x^$" in page and page.count("<img") == 3


def test_erp_classify_marks_the_pooled_figure_as_optimistic(study, edited):
    manifest = edited(lambda rows: [row.replace(",aware", f",{HOSTILE}") for row in rows])
    options = "--pooled", "--permutations", 9, "--json"
    text, page = study("erp", "classify", manifest, "--event", "probe", *options)
    result = json.loads(text)
    assert result["accuracy"] > 0.85 and result["protocol"] == "people kept apart, selection nested"
    assert set(result["electrodes"]) == {"Fz", "Cz", "Pz", "Oz"} and result["positive"] == HOSTILE
    assert result["pooled"]["optimistic"] and "Pooled (optimistic)" in page


def test_cit_test_runs_on_what_cit_simulate_wrote(study, phasewatch, tmp_path):
    assert phasewatch("cit", "simulate", tmp_path / "s", "--people", 1).returncode == 0
    truth = list(csv.DictReader((tmp_path / "s" / "truth.csv").read_text("utf-8").splitlines()))
    assert [float(row["p300_uv"]) for row in truth] == pytest.approx([12, 8, 2], rel=0.2)
    roles = "--probe", "probe", "--target", "target", "--irrelevant", "irrelevant"
    text, page = study("cit", "test", tmp_path / "s" / "knows01.xdf", *roles, "--json")
    result = json.loads(text)
    assert result["p_value"] < 0.05 and result["version"] == 1 and UNTRIED in page
    assert result["clustering_index"] > 0 and result["path_length_index"] > 0
    assert result["stimuli"]["irrelevant"]["found"] == 180


def test_cit_classify_shows_both_classifiers(study, manifest):
    text, page = study("cit", "classify", manifest)
    assert re.search(r"Quantum-gate network +\d.*\nSVM +\d", text)
    assert UNTRIED in text and UNTRIED in page and "aware04" in page


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (("erp", "average", "manifest.csv", "--event", "probe"), "is a manifest"),
        (("cit", "test", "aware01.xdf", "--probe", "ring"), "no event 'ring'"),
        (("cit", "classify", "manifest.csv", "--out", "aware01.xdf", "--force"), "HTML report"),
        (("erp", "simulate", "."), "--force"),
    ],
)
def test_a_mistake_is_one_line_and_loses_nothing(phasewatch, manifest, args, message):
    before = {file: file.read_bytes() for file in manifest.parent.iterdir()}
    done = phasewatch(*args, cwd=manifest.parent)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr
    assert {file: file.read_bytes() for file in manifest.parent.iterdir()} == before


@pytest.mark.parametrize(
    ("command", "words", "expected"),
    [
        ("erp average", "--event 1 -1 -2,3 --json", {"event": ["1", "-1", "-2,3"]}),
        ("erp classify", "--event=-1 go --start -0.1", {"event": ["-1", "go"], "start": -0.1}),
        ("cit test", "--probe -1 --irrelevant 3 -4", {"probe": ["-1"], "irrelevant": ["3", "-4"]}),
        (
            "cit classify",
            "--target -1 -2 --positive -1",
            {"target": ["-1", "-2"], "positive": "-1"},
        ),
        ("network", "--event 1 -1 --start -0.5", {"event": ["1", "-1"], "start": -0.5}),
    ],
)
def test_an_event_code_may_be_negative(command, words, expected):
    found = typer.main.get_command(app)
    for name in command.split():
        found = found.commands[name]
    for args in ([__file__, *words.split()], [*words.split(), __file__]):
        given = found.make_context(command, args).params
        assert {key: given[key] for key in expected} == {
            key: type(given[key])(value) for key, value in expected.items()
        }


def test_negative_codes_are_averaged_and_each_note_is_shown_once(phasewatch, recorded):
    path, _ = recorded(("1", 30, 20), ("-1", 60, 0))
    done = phasewatch("erp", "average", path, "--event", 1, -1, "--exclude", "Nowhere")
    assert "(event 1 minus event -1) shows at" in done.stdout
    assert done.stderr.count("no channel to exclude") == 1
