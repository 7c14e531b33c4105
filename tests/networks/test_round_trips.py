"""What other libraries write is read back, and what is damaged gives a `StochfireError`."""

import contextlib
import csv
import gzip
import io
import json

import networkx as nx
import openpyxl
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from stochfire import StochfireError, load_network
from stochfire.networks.node_files import read_cases, read_node_values

WORDS = st.sampled_from(["007", "7", "NA", "nan", "é", "王", "a.b", "x_1", "1e3", "True", "to"])
PHRASES = WORDS | st.sampled_from(["A Lee", "Ray, B.", "a;b", "it's", "<&>", "#tag", "50%"])


@st.composite
def graphs(draw, labels, kind=nx.Graph):
    nodes = draw(
        st.lists(st.integers(0, 99), min_size=2, max_size=9, unique=True)
        | st.lists(labels, min_size=2, max_size=9, unique=True)
    )
    graph = kind()
    graph.add_edge(*nodes[:2], weight=0.5)
    pairs = st.lists(st.sampled_from(nodes), min_size=2, max_size=2, unique=True)
    for tail, head in draw(st.lists(pairs, max_size=15)):
        graph.add_edge(tail, head, weight=draw(st.integers(1, 40)) / 4)
    return graph


def by_networkx(writer):
    def write(graph):
        writer(graph, buffer := io.BytesIO())
        return buffer.getvalue()

    return write


def edge_rows(graph):
    return [["source", "target", "weight"], *map(list, graph.edges(data="weight"))]


def matrix_rows(graph):
    rows = zip(graph, nx.to_numpy_array(graph).tolist(), strict=True)
    return [["", *graph], *([node, *row] for node, row in rows)]


def as_text(rows, delimiter=",", encoding="utf-8"):
    csv.writer(buffer := io.StringIO(), delimiter=delimiter).writerows(rows)
    return buffer.getvalue().encode(encoding)


def as_workbook(graph):
    book = openpyxl.Workbook()
    for row in edge_rows(graph):
        book.active.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def as_matrix_market(graph):
    scipy.io.mmwrite(buffer := io.BytesIO(), nx.to_scipy_sparse_array(graph))
    return buffer.getvalue()


WRITERS = {
    "csv": lambda graph: as_text(edge_rows(graph)),
    "unicode-text": lambda graph: as_text(edge_rows(graph), "\t", "utf-16"),
    "gzip": lambda graph: gzip.compress(as_text(edge_rows(graph), ";"), mtime=0),
    "matrix": lambda graph: as_text(matrix_rows(graph)),
    "xlsx": as_workbook,
    "edgelist": by_networkx(nx.write_edgelist),
    "gml": by_networkx(nx.write_gml),
    "graphml": by_networkx(nx.write_graphml),
    "gexf": by_networkx(nx.write_gexf),
    "pajek": by_networkx(nx.write_pajek),
    "json": lambda graph: json.dumps(nx.node_link_data(graph, edges="links")).encode(),
}
SAMPLE = nx.Graph([(a, b, {"weight": 1.5}) for a, b in ["ab", "bc", "cd", "da"]])
SAMPLES = {name: write(SAMPLE) for name, write in WRITERS.items()} | {
    "matrix-market": as_matrix_market(SAMPLE),
    "firefighter": b"0\n4\n3\n0\n1\n0\n0 1\n1 2\n2 3\n",
    "timed": b"% sym\n20 1 2\n40 2 3\n60 1 3\n80 1 2\n",
    "nodes": b"id,p\na,0.5\nb,0.25\n",
}
SCRAPS = st.binary(max_size=3) | st.sampled_from(
    [b'"', b",", b"\n", b" ", b"[", b"]", b"{}", b"-1", b"9" * 30, b"1e999", b"null", b"#", b"*"]
)
DAMAGE = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 40), SCRAPS), min_size=1, max_size=3)


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=25)
@given(data=st.data(), directed=st.booleans())
def test_write_then_read(name, data, directed, load, totals):
    labels = WORDS if name == "edgelist" else PHRASES
    graph = data.draw(graphs(labels, nx.DiGraph if directed else nx.Graph))
    network = load(WRITERS[name](graph), directed=directed)
    assert set(network.labels) == set(graph)
    assert totals(network, "weight") == nx.get_edge_attributes(graph.to_directed(), "weight")


@settings(max_examples=25)
@given(graph=graphs(WORDS))
def test_matrix_market_is_read_as_scipy_wrote_it(graph, load, totals):
    numbered = nx.convert_node_labels_to_integers(graph, first_label=1).to_directed()
    expected = nx.get_edge_attributes(numbered, "weight")
    assert totals(load(as_matrix_market(graph)), "weight") == expected


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=40)
@given(damage=DAMAGE)
@pytest.mark.filterwarnings("ignore:.*taken as a heading")
def test_a_damaged_file_is_read_or_refused(name, damage, write):
    data = SAMPLES[name]
    for place, length, scrap in damage:
        start = int(place * len(data))
        data = data[:start] + scrap + data[start + length :]
    path = write(data)
    with contextlib.suppress(StochfireError):
        network = load_network(path)
        assert len(set(network.labels)) == network.num_nodes
        assert "\n" not in network.reading.summary
    for read in (read_cases, read_node_values) if name == "nodes" else ():
        with contextlib.suppress(StochfireError):
            assert set(read(path, load_network(SAMPLE))) <= set(SAMPLE)


@settings(max_examples=120)
@given(rng=st.randoms(use_true_random=True), timed=st.booleans(), first=st.sampled_from([0, 1000]))
def test_three_unnamed_columns_are_never_mistaken_for_one_another(rng, timed, first, load, edges):
    graph = nx.barabasi_albert_graph(rng.choice([30, 200]), rng.choice([1, 4]), seed=rng)
    pairs = [(tail + first, head + first) for tail, head in graph.edges]
    if timed:
        start, step = rng.choice([0, 28_820, 1_700_000_000]), rng.choice([1, 20])
        contacts = rng.sample(pairs * 3, len(pairs) * 3)
        rows = [(start + step * (row // 2), *pair) for row, pair in enumerate(contacts)]
    else:
        heaviest = rng.choice([1, 5, 30, 1000])
        rows = [(*pair, rng.randint(1, heaviest)) for pair in pairs]
    try:
        network = load(as_text(rows, " "))
    except StochfireError:
        network = load(as_text(rows, " "), format="contacts" if timed else "edges")
    assert edges(network) == set(pairs)


@settings(max_examples=100)
@given(rng=st.randoms(use_true_random=True), timed=st.booleans(), star=st.booleans())
def test_a_doubt_about_a_small_tree_is_never_silent(rng, timed, star, load, edges):
    size = rng.randint(4, 30)
    graph = nx.star_graph(size) if star else nx.random_labeled_tree(size, seed=rng)
    pairs = list(graph.edges)
    if timed:
        rows = sorted((rng.randint(1, size), *pair) for pair in pairs)
    else:
        rows = [(*pair, rng.randint(1, size)) for pair in pairs]
    try:
        network = load(as_text(rows, " "))
    except StochfireError as error:
        said = str(error)
    else:
        said = network.reading.summary
        if edges(network) == {tuple(sorted(pair)) for pair in pairs}:
            return
    assert "--endpoints" in said or "--format" in said


def test_a_weight_that_follows_its_node_is_no_node(load, edges):
    graph = nx.barabasi_albert_graph(500, 3, seed=0)
    rows = [(tail, head, graph.degree[head]) for tail, head in graph.to_directed().edges]
    assert edges(load(as_text(rows, " "))) == set(graph.edges)
