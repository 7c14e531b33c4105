import importlib
import re

import pytest

from experiments import common, leaderboard
from experiments.__main__ import experiment_names
from experiments.speed.timing import Timing, check_agreement


@pytest.mark.parametrize("name", experiment_names())
def test_the_quick_mode_prints_figures(name, tmp_path, capsys):
    importlib.import_module(f"experiments.{name}").main(["--quick", "--out", str(tmp_path)])
    printed = capsys.readouterr().out
    assert re.search(r"^\|.*\d.*\|$|^Skipped: ", printed, re.MULTILINE)
    assert not re.search(r"\bnan\b", printed)


def test_missing_data_is_named(tmp_path, capsys):
    assert common.data_file(tmp_path, "networks/absent.txt") is None
    assert "Skipped: networks/absent.txt" in capsys.readouterr().out


def test_the_leaderboard_ranks_the_best_first(capsys):
    leaderboard.main(["--quick", "--policies", "none", "cut"])
    assert "| scenario | `risk` | `cut` | `none` |" in capsys.readouterr().out


def test_the_benchmark_stops_if_a_rival_does_other_work():
    ours = Timing(outcomes=[9, 11] * 100)
    with pytest.raises(SystemExit, match="rival gives"):
        check_agreement("case", {"ours": ours, "rival": Timing(outcomes=[10, 12] * 100)})
