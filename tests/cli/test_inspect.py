import itertools
import json

import pytest

from stochfire.cli.main import main


@pytest.fixture
def clique(tmp_path):
    rows = [f"{a};{b};1,5" for a, b in itertools.combinations("abcdef", 2)]
    path = tmp_path / "clique.csv"
    path.write_text("\n".join(["Week 3", "From;To;minutes", *rows, "a;b;2", "\x1b[1m;\x1b[1m;1"]))
    return str(path)


def test_it_says_how_the_file_was_read(clique, capsys):
    assert main(["inspect", clique]) == 0
    shown = capsys.readouterr().out
    for phrase in "'From' and 'To'", "semicolon", "1 title row", "1 self-loop", "1 repeated row":
        assert phrase in shown
    assert "7 (1 isolated)" in shown
    assert "from p = 0.25" in shown  # A walk in a clique of 6 has 4 ways on.
    assert "\x1b" not in shown


def test_json_and_recovery(clique, capsys):
    assert main(["inspect", clique, "--json", "--recovery", "0.5"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["nodes"], facts["edges"], facts["components"]) == (7, 15, 2)
    assert facts["edge_attributes"] == ["minutes", "contacts"]
    p = facts["takeoff_p"]
    assert sum(p * (0.5 * (1 - p)) ** rounds for rounds in range(99)) == pytest.approx(0.25)


def test_the_flag_that_an_error_names_settles_it(tmp_path, capsys):
    path = tmp_path / "unclear.txt"
    path.write_text("1 2 3\n1 3 4\n2 2 4\n3 2 3\n")
    assert main(["inspect", str(path)]) == 2
    assert "--endpoints '2,3'" in capsys.readouterr().err
    assert main(["inspect", str(path), "--endpoints", "2,3", "--no-header", "--directed"]) == 0
    assert "3, directed" in capsys.readouterr().out


def test_a_name_has_no_reading(capsys):
    assert main(["inspect", "tree:2x3"]) == 0
    shown = capsys.readouterr().out
    assert "never" in shown
    assert "reading" not in shown
