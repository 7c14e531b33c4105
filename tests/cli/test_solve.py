import json

import pytest

from stochfire.cli.main import main

GRID = ["solve", "grid:3x4", "--budget", "1", "--infected", "(1, 1)"]


def test_it_prints_the_optimum_and_each_policys_gap(capsys):
    assert main([*GRID, "--p", "0.5", "--policies", "cut,none"]) == 0
    printed = capsys.readouterr().out
    assert "Optimum: 4.797607 infected on average (proven)." in printed
    assert "Vaccinate now: (1, 2)." in printed
    assert "+1.025652 (+21.4%)" in printed


def test_json_holds_the_schedule(capsys):
    assert main([*GRID, "--p", "1", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["proven"]
    assert printed["value"] == printed["lower_bound"] == 7
    assert printed["schedule"][0] == {"round": 0, "nodes": printed["first_doses"]}


def test_a_search_that_is_cut_short_says_so(capsys):
    flags = "er:n=600,m=1800,seed=1 --p 1 --budget 3 --infected 0,1 --time-limit 0.01"
    assert main(["solve", *flags.split()]) == 0
    printed = capsys.readouterr().out
    assert "(not proven). No policy gets below" in printed
    assert "round  vaccinate" in printed


@pytest.mark.parametrize(
    ("flags", "cure"),
    [("--budget 1", "compare --bound"), ("--budget egr", "number or a schedule")],
)
def test_refusals(capsys, flags, cure):
    assert main(["solve", "grid:31x31", "--p", "0.5", "--num-infected", "1", *flags.split()]) == 2
    assert cure in capsys.readouterr().err
