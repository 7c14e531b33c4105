import json
import re

import pytest

import stochfire as sf
from stochfire.cli.main import main

KARATE = ["budget", "karate", "--p", "0.3", "--num-infected", "1", "--workers", "1"]


def test_it_prints_the_answer_the_curve_and_the_theory(capsys):
    flags = "tree:3x7 --p 0.5 --infected 0 --threshold 1.9 --policy tree --episodes 2000"
    assert main(["budget", *flags.split()]) == 0
    printed = capsys.readouterr().out
    # Two doses a round leave 2 infected on average, where the mean field says 1.5.
    assert "tree needs 3 doses a round" in printed
    assert "(mean-field, no guarantee), for a regular tree of 3 children a node: 1.80" in printed
    assert "This policy needs more" in printed
    bars = dict(re.findall(r"(\d+)  .*%  #* *\|(#*)$", printed, re.MULTILINE))
    assert len(bars["0"]) > len(bars["2"]) > len(bars["3"]) == 0


def test_json_is_the_librarys_result(capsys):
    assert main([*KARATE, "--threshold", "8", "--probability", "0.9", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    scenario = sf.Scenario("karate", p=0.3, num_infected=1)
    assert printed.pop("scenario")["p"] == 0.3
    assert printed == sf.required_budget(scenario, 8, probability=0.9).summary()


def test_a_close_call_a_budget_flag_and_a_picture(capsys, tmp_path):
    image = tmp_path / "budget.png"
    flags = ["--threshold", "3", "--episodes", "60", "--budget", "7", "--plot", str(image)]
    assert main([*KARATE, *flags]) == 0
    printed = capsys.readouterr()
    assert "within sampling error" in printed.out
    assert "--budget is set aside" in printed.err
    assert image.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "--threshold"),
        ("--threshold 0", "below the 1 infected"),
        ("--threshold 5 --policy none", "No budget gives"),
        ("--threshold 5 --plot picture.doc", "image format"),
        ("--threshold 5 --plot no/such/folder.png", "folder does not exist"),
    ],
)
def test_refusals(capsys, flags, message):
    assert main([*KARATE, *flags.split()]) == 2
    printed = capsys.readouterr()
    assert message in printed.err
    assert not printed.out
