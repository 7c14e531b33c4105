import networkx as nx
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from stochfire.plans.dominators import build_dominator_tree, new_dominator_tree


def solve(size, arcs, root, blocked=()):
    """Each reached node's immediate dominator and subtree size."""
    tails, heads = np.array(sorted(arcs, key=lambda arc: arc[0]), np.int32).reshape(-1, 2).T
    indptr = np.searchsorted(tails, np.arange(size + 1)).astype(np.int32)
    tree = new_dominator_tree(size, len(arcs))
    mask = np.isin(np.arange(size), list(blocked))
    count = build_dominator_tree(indptr, heads.copy(), root, mask, tree)
    nodes = tree.node[1:count].tolist()
    dominators = dict(zip(nodes, tree.node[tree.dominator[1:count]].tolist(), strict=True))
    return dominators, dict(zip(nodes, tree.size[1:count].tolist(), strict=True))


def reference(graph, root):
    return {v: u for v, u in nx.immediate_dominators(graph, root).items() if v != root}


NODES = st.integers(0, 11)


@given(st.lists(st.tuples(NODES, NODES), max_size=40), NODES, st.sets(NODES, max_size=3))
def test_a_subtree_is_what_removing_its_top_cuts_off(arcs, root, blocked):
    graph = nx.DiGraph(arcs)
    graph.add_node(root)
    graph.remove_nodes_from(blocked - {root})
    dominators, sizes = solve(12, arcs, root, blocked)
    assert dominators == reference(graph, root)
    for node, size in sizes.items():
        left = nx.descendants(nx.restricted_view(graph, [node], []), root)
        assert size == len(sizes) - len(left)


def test_equals_networkx_on_random_digraphs():
    rng = np.random.default_rng(0)
    for _ in range(300):
        size = int(rng.integers(2, 150))
        arcs = rng.integers(0, size, (int(size * rng.uniform(1, 3)), 2)).tolist()
        root = arcs[0][0]
        assert solve(size, arcs, root)[0] == reference(nx.DiGraph(arcs), root)


def test_a_very_deep_graph_needs_no_recursion():
    size = 100_000
    arcs = [(v, v + 1) for v in range(size - 1)] + [(size - 1, 1)]
    dominators, sizes = solve(size, arcs, 0)
    assert dominators == {v: v - 1 for v in range(1, size)}
    assert sizes[1] == size - 1
