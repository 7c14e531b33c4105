"""Check by exact values what The Stochastic Firefighter Problem proves of first-order policies.

Theorem 4.1: they are optimal for small p. 4.2: and on trees. 4.3: `tree` is, on regular trees.
"""

from __future__ import annotations

from collections.abc import Sequence

import networkx as nx

import stochfire as sf
from experiments import common
from stochfire.optimal.policy_value import exact_value

EQUAL = 1e-9


def funnel() -> nx.Graph:
    """Three ways out of node 0 meet in two hubs, so the best doses are not on the frontier."""
    middle = [(way, other) for way in (1, 2, 3) for other in (0, 4, 5)]
    return nx.Graph([*middle, (4, 6), (4, 7), (5, 8), (5, 9), (5, 10)])


def both_optima(graph: nx.Graph, p: float, source: object) -> tuple[float, float]:
    """Over all policies and over first-order ones, with one dose a round."""
    scenario = sf.Scenario(graph, p, budget=1, infected=[source])
    return sf.optimum(scenario).value, sf.optimum(scenario, first_order=True).value


def named_graphs() -> None:
    """Values that another program can be checked against."""
    cases = [
        ("Petersen", nx.petersen_graph(), 0, 0.5),
        ("3 × 4 grid", nx.grid_2d_graph(3, 4), (1, 1), 0.5),
        ("cube", nx.cubical_graph(), 0, 0.3),
        *(("funnel", funnel(), 0, p) for p in (1, 0.9, 0.1)),
    ]
    rows = [
        [name, source, p, *(f"{value:.13g}" for value in both_optima(graph, p, source))]
        for name, graph, source, p in cases
    ]
    common.print_table(["graph", "source", "p", "optimum", "first-order optimum"], rows)


def random_graphs(count: int) -> None:
    """The source is the node of the fourth highest degree, which leaves hubs to be protected."""
    families = {
        "trees of 16 nodes": [nx.random_labeled_tree(16, seed=seed) for seed in range(count)],
        "13 nodes, 17 edges": [nx.gnm_random_graph(13, 17, seed=seed) for seed in range(count)],
    }
    rows = []
    for name, graphs in families.items():
        for p in (0.01, 0.1, 0.5, 0.9):
            pairs = [both_optima(graph, p, sorted(graph, key=graph.degree)[-4]) for graph in graphs]
            losses = [first_order / best - 1 for best, first_order in pairs]
            equal = sum(loss < EQUAL for loss in losses)
            rows.append([name, p, f"{equal} of {count}", f"{max(0, *losses):.2%}"])
    common.print_table(["graphs", "p", "first-order is optimal", "worst loss"], rows)


def regular_trees(quick: bool) -> None:
    """By Theorem 4.2 the first-order optimum is the optimum, and it is far quicker to find."""
    binary, ternary = nx.balanced_tree(2, 5), nx.balanced_tree(3, 3)
    cases = [(binary, 3, [1, 3, 4]), (binary, 1, [0])]
    cases += [(binary, 2, [0, 1, 2]), (binary, 2, [1, 3]), (ternary, 2, [0]), (ternary, 3, [0, 1])]
    cases += [(nx.balanced_tree(2, 4), 1, [1])]  # The infection escapes to the leaves.
    rows = []
    for tree, budget, infected in cases[:1] if quick else cases:
        scenario = sf.Scenario(tree, 0.5, budget=budget, infected=infected)
        values = sf.optimum(scenario, first_order=True).value, exact_value(scenario, "tree")
        rows.append([tree.degree[0], len(tree), budget, infected, *(f"{v:.6f}" for v in values)])
    common.print_table(["children", "nodes", "budget", "infected", "optimum", "`tree`"], rows)


def main(arguments: Sequence[str] | None = None) -> None:
    """Print the three tables."""
    options = common.parser(__doc__).parse_args(arguments)
    named_graphs()
    random_graphs(2 if options.quick else 100)
    regular_trees(options.quick)


if __name__ == "__main__":
    main()
