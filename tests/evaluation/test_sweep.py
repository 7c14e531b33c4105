import json

import networkx as nx
import polars as pl
import pytest

import stochfire as sf


def test_each_row_is_what_evaluate_gives(tmp_path):
    path = tmp_path / "table.parquet"
    graphs = {"karate": "karate", "grid:4x4": "grid:4x4"}
    table = sf.sweep(
        [*graphs], [0.2, 0.5], [0, 2], ["cut", "risk"], episodes=30, num_infected=1, output=path
    )
    assert table.height == table.select("network", "p", "budget", "policy").n_unique() == 16
    for row in table.iter_rows(named=True):
        scenario = sf.Scenario(row["network"], row["p"], budget=row["budget"], num_infected=1)
        mean = sf.evaluate(scenario, row["policy"], 30)[row["policy"]].mean
        assert (row["infected"], row["infected_high"]) == (mean.mean, mean.high)
    assert pl.read_parquet(path).equals(table)


def test_mixed_budgets_twin_networks_and_formulas_stay_distinct_text(tmp_path):
    path, graphs = tmp_path / "table.csv", [nx.path_graph(4), nx.path_graph(5)]
    sf.sweep(graphs, 0.5, [1, {0: 2, 3: 1}], {"=1+1": "cut"}, episodes=1, infected=[0], output=path)
    table = pl.read_csv(path)
    assert table["budget"].to_list() == ["1", "0:2,3:1"] * 2
    assert (table["network"].n_unique(), table["policy"][0], table["format_version"][0]) == (
        2,
        "'=1+1",
        1,
    )


def test_the_command_reads_paths_from_beside_its_file(command, tmp_path):
    (tmp_path / "edges.csv").write_text("from,to\na,b\nb,c\nd,a\n")
    (tmp_path / "cases.txt").write_text("a\n")
    grid = tmp_path / "grid.toml"
    grid.write_text(
        'network = ["edges.csv", { source = "edges.csv", directed = true }]\n'
        'p = 1\nbudget = [0, "0:2"]\npolicies = "risk"\ninfected = "cases.txt"\nepisodes = 2\n'
    )
    assert [row["infected"] for row in json.loads(command("sweep --json", grid).out)] == [
        4,
        1,
        3,
        1,
    ]
    assert "4.0 ± 0.0" in command("sweep", grid, "--output", tmp_path / "table.csv").out
    assert pl.read_csv(tmp_path / "table.csv").height == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("p = [", "not valid TOML"),
        ("p = 1", "does not set network"),
        ('network = "karate"\np = 1\npolicy = "cut"', "Did you mean 'policies'"),
        ('network = "karate"\np = []\nnum_infected = 1', "no value for p"),
        ('network = "karate"\np = 1\npolicies = "pathlib:Path(a=1)"', "no arguments"),
        ("network = 3\np = 1", "Cannot read the network"),
    ],
)
def test_a_bad_grid_is_explained(command, tmp_path, text, message):
    (tmp_path / "grid.toml").write_text(text)
    run = command("sweep", tmp_path / "grid.toml")
    assert (run.status, message in run.err) == (2, True)
