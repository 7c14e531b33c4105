import json

import pytest

import stochfire as sf
from stochfire.cli.main import main

KARATE = ["karate", "--p", "0.3", "--recovery", "1", "--infected", "16,25"]


def test_the_table_shows_the_plan_beside_the_baselines(capsys):
    assert main(["plan", *KARATE, "--doses", "3", "--effort", "0.1"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert sorted(lines[2].removeprefix("Round 0, 3 doses: ").split(", ")) == ["0", "23", "31"]
    for start in ("this plan (search)", "top degree", "no doses", "Lower bound"):
        assert any(line.startswith(start) for line in lines)


def test_json_is_what_the_library_gives(capsys):
    flags = "--doses 0:2,3:1 --method saa-round --samples 30 --no-bound --seed 4 --json"
    assert main(["plan", *KARATE, *flags.split(), "--suspects", "uniform:0.1"]) == 0
    printed = json.loads(capsys.readouterr().out)
    from stochfire.plans.suspects import add_suspects

    scenario = sf.Scenario("karate", 0.3, recovery=1, infected=[16, 25])
    scenario = add_suspects(scenario, "uniform", 0.1, 4)
    plan = sf.plan(scenario, "saa-round", {0: 2, 3: 1}, 4, samples=30, bound=False)
    assert {stage["round"]: stage["nodes"] for stage in printed["stages"]} == plan.stages
    assert printed["report"]["infected"]["mean"] == plan.expected_infected


@pytest.mark.parametrize("name", ["plan.json", "plan.csv"])
def test_a_saved_plan_can_be_compared(tmp_path, capsys, name):
    path = str(tmp_path / name)
    assert main(["plan", *KARATE, "--budget", "3", "--method", "dava", "--output", path]) == 0
    assert "for round 0 alone" in capsys.readouterr().out
    assert main(["compare", *KARATE, "--policies", f"{path},plan:dava(doses=3)", "--json"]) == 0
    saved, named = json.loads(capsys.readouterr().out)["policies"]
    assert saved["infected"] == named["infected"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "Give --doses"),
        ("--doses many", "Cannot read --doses"),
        ("--doses 2 --method best", "Unknown method"),
        ("--doses 2 --prune 0.1", "no option 'prune'"),
        ("--doses 2 --output plan.txt", ".json or .csv"),
        ("--doses 2 --suspects uniform", "uniform:0.1"),
    ],
)
def test_bad_flags_get_one_message(capsys, flags, message):
    assert main(["plan", *KARATE, *flags.split()]) == 2
    printed = capsys.readouterr()
    assert message in printed.err
    assert not printed.out
