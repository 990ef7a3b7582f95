"""Reading a roster."""

import pytest

from devices.errors import InputError
from monitor.engine.roster import read_roster
from tests.monitor.engine.scene import replayed, results, scored


def roster_of(folder, text, encoding="utf-8"):
    (folder / "roster.csv").write_text(text, encoding)
    return read_roster(folder / "roster.csv")


def test_the_closest_row_is_taken(tmp_path):
    rows = "stream,name,host\nMuse,Anyone,\nMuse,Ann,desk-1\nserial-7,Bob,\n"
    roster = roster_of(tmp_path, rows)
    assert roster.find("muse").name == "Anyone"
    assert roster.find("Muse", "serial-7").name == "Bob"
    assert roster.find("Muse", "serial-7", "DESK-1").name == "Ann"
    assert roster.find("Crown") is None


def test_a_spreadsheets_roster_reads_as_a_clean_one(tmp_path):
    (tmp_path / "models").mkdir()
    (tmp_path / "models" / "zoe.model").touch()
    clean = roster_of(tmp_path, "stream,name,model\nMuse 1,Zoë,models/zoe.model\n")
    saved = "Class 4b;;\n\nName;STREAM;Model\nZoë;Muse 1;models\\zoe.model\n;;\n"
    assert roster_of(tmp_path, saved, "utf-16") == clean


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("stream,name\nA,Ann\na,Bob\n", "listed twice"),
        ("stream,name\n,Ann\n", "stream is empty"),
        ("stream,name\n", "nobody|no rows"),
        ("stream,pupil\nA,Ann\n", "column called name"),
        ("stream,model\nA,lost.model\n", "does not exist"),
        ("stream,name,version\nA,Ann,2\n", "newer"),
    ],
)
def test_a_faulty_roster_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        roster_of(tmp_path, text)


def test_a_row_outranks_the_settings(tmp_path, rest):
    roster_of(tmp_path, f"stream,name,baseline\nAnn,Ann Lee,{rest}\n")
    readings = scored(replayed(rest, roster=tmp_path / "roster.csv", baseline_s=0), "Ann Lee")
    assert readings and results(readings) == results(scored(replayed(rest, baseline=rest)))
