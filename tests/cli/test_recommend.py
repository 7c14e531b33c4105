import json

import pytest

import stochfire as sf

KARATE = "recommend karate --p 0.3 --infected 16,25 --episodes 40 --workers 1"


def test_json_has_the_librarys_nodes_with_their_grounds(command):
    done = command(f"{KARATE} --budget 2 --json")
    document = json.loads(done.out)
    expected = sf.recommend(sf.Scenario("karate", 0.3, budget=2, infected=[16, 25]))
    assert (done.status, document["policy"]) == (0, "lookahead")
    assert [row["node"] for row in document["nodes"]] == expected
    for row in document["nodes"]:
        assert row["risk"] == pytest.approx(0.3)
        assert 0 < row["shields"]["low"] < row["shields"]["mean"] < row["shields"]["high"]
    assert document["alone"]["saved"]["mean"] == 2
    assert document["continued"]["saved"]["low"] > 0


def test_the_table_gives_risks_and_both_outcomes(command, tmp_path):
    contacts = tmp_path / "contacts.csv"
    contacts.write_text("source,target\nann,bob\nbob,cy\nbob,dee\nann,eve\n")
    done = command("recommend", contacts, "--p", 1, "--budget", 1, "--infected", "ann")
    rows = [" ".join(line.split()) for line in done.out.splitlines()]
    assert "bob 100% 100% 2.0 ± 0.0" in rows
    assert "no more doses 5.0 ± 0.0 2.0 ± 0.0 3.0 ± 0.0 2,000" in rows
    assert "doses by lookahead(effort=0) 4.0 ± 0.0 2.0 ± 0.0 2.0 ± 0.0 2,000" in rows


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--budget 1 --vaccinated 5,6,23,24,31", "No dose is needed"),
        ("--budget 0,2", "No dose is on offer in this round, with 5 nodes at risk"),
        ("--budget 1 --policy none", "none gives no dose"),
        ("--budget 8", "leaves 3 doses of the round unspent"),
        ("--budget 1 --preemptive --policy lookahead(effort=0.1)", "chance of being a source"),
    ],
)
def test_special_cases_are_put_into_words(command, flags, said):
    done = command(f"{KARATE} {flags}")
    assert done.status == 0
    assert said in done.out


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("", "--budget 5"),
        ("--budget 1 --num-infected 1", "needs the known cases"),
        ("--budget 1 --policy lookahead(effort=-1)", "effort must be"),
    ],
)
def test_a_mistake_is_named_with_its_cure(command, flags, said):
    done = command(f"{KARATE} {flags}")
    assert (done.status, done.out) == (2, "")
    assert said in done.err
