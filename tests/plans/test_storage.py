import csv
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

import stochfire as sf

PLAIN = st.text() | st.integers() | st.floats(allow_nan=False, allow_infinity=False)
LABELS = st.lists(PLAIN | st.tuples(PLAIN, PLAIN), unique=True, min_size=2, max_size=6)


@given(LABELS, st.sampled_from(["plan.json", "plan.CSV"]))
def test_any_labels_load_again(tmp_path, labels, name):
    plan = sf.Plan({0: labels[:1], 7: labels[1:]})
    plan.save(tmp_path / name)
    assert sf.load_plan(tmp_path / name).stages == plan.stages


def test_json_keeps_the_whole_report(karate, tmp_path):
    plan = sf.plan(karate, "saa-round", {0: 2, 1: 1}, samples=20, episodes=100)
    plan.save(tmp_path / "plan.json")
    loaded = sf.load_plan(tmp_path / "plan.json")
    assert (loaded.stages, loaded.report) == (plan.stages, plan.report)
    assert sf.recommend(karate, tmp_path / "plan.json") == plan.stages[0]


def test_a_spreadsheet_finds_no_formula_and_changes_no_label(tmp_path):
    risky = ["=1+1", "+1", "-1+1", "@SUM(A1)", "\t=1", "\r=1", " =1", "007", "1E5", "'a"]
    sf.Plan([*risky, "Zoë"]).save(tmp_path / "plan.csv")
    with open(tmp_path / "plan.csv", encoding="utf-8-sig", newline="") as file:
        cells = [row["node"] for row in csv.DictReader(file)]
    assert cells == [*(f"'{label}" for label in risky), "Zoë"]


def test_plans_and_sweeps_guard_the_same_formulas(tmp_path):
    formulas = [f"{space}{sign}1" for sign in "=+-@＝＋－＠" for space in ("", " ")]
    sf.Plan(formulas).save(tmp_path / "plan.csv")
    policies = dict.fromkeys(formulas, "cut")
    sf.sweep("karate", 0.5, 1, policies, episodes=1, infected=[0], output=tmp_path / "sweep.csv")
    for name, column in (("plan.csv", "node"), ("sweep.csv", "policy")):
        with open(tmp_path / name, encoding="utf-8-sig", newline="") as file:
            assert [row[column] for row in csv.DictReader(file)] == [f"'{f}" for f in formulas]


def test_a_table_typed_by_hand(karate, tmp_path):
    (tmp_path / "plan.csv").write_text("Round;Node\n0;31\n\n2;0\n")
    plan = sf.load_plan(tmp_path / "plan.csv")
    assert (plan.schedule, plan.expected_infected) == ({0: 1, 2: 1}, None)
    assert sf.recommend(karate, plan) == [31]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", b"from,to\n1,2\n", "column 'node'"),
        ("a.csv", b"node,round\n1,soon\n", "round on line 2"),
        ("a.csv", b"node,round\n1\n", "line 2 has 1 cells"),
        ("a.csv", b"node\n1\n1\n", "twice"),
        ("a.csv", b"node,stage\n1,4\n", "'stage'.*'round'"),
        ("a.csv", b"node\n\xff\n", "UTF-8"),
        ("a.csv", b"node,format_version\n1,2\n", "Upgrade"),
        ("a.json", b'{"format": "stochfire-plan", "format_version": 2}', "Upgrade"),
        ("a.json", b'{"format": "stochfire-plan", "format_version": 1}', "no 'stages'"),
        ("a.json", b'{"format": "stochfire-pl', "damaged"),
    ],
)
def test_a_bad_file_is_named(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(sf.FileError, match=message):
        sf.load_plan(tmp_path / name)


def test_a_damaged_report_is_found_on_loading(karate, tmp_path):
    path = tmp_path / "plan.json"
    sf.plan(karate, "degree", 1).save(path)
    document = json.loads(path.read_text())
    del document["report"]["scenario"]["network"]["fingerprint"]
    path.write_text(json.dumps(document))
    with pytest.raises(sf.FileError, match="fingerprint"):
        sf.load_plan(path)


def test_an_unknown_ending_writes_nothing(tmp_path):
    with pytest.raises(sf.FileError, match=r"\.json or \.csv"):
        sf.Plan([1]).save(tmp_path / "plan.xlsx")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("method", None, "method cannot be None"),
        ("details", "x", "details cannot be 'x'"),
        ("notes", "late", "notes cannot be 'late'"),
        ("stopped_early", "no", "stopped_early cannot be 'no'"),
        ("saved", {}, "has no 'none'"),
        ("infected", {"mean": 1, "standard_error": -1, "samples": 9}, "negative"),
    ],
)
def test_a_damaged_report_is_refused_on_loading(tmp_path, field, value, message):
    path = tmp_path / "plan.json"
    sf.plan(sf.Scenario("karate", p=0.3, infected=[0]), "degree", 1, episodes=9).save(path)
    document = json.loads(path.read_text())
    document["report"][field] = value
    path.write_text(json.dumps(document))
    with pytest.raises(sf.FileError, match=message):
        sf.load_plan(path)


@pytest.mark.parametrize("delimiter", [";", "\t"])
def test_no_formula_starts_where_a_spreadsheet_splits_at_another_character(tmp_path, delimiter):
    sf.Plan({0: [f"a{delimiter}=1+1{delimiter}"]}).save(tmp_path / "plan.csv")
    with open(tmp_path / "plan.csv", newline="") as file:
        assert [len(row) for row in csv.reader(file, delimiter=delimiter)] == [1, 1]
