import pytest

from stochfire import load_network


@pytest.fixture(scope="session")
def write(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")

    def write(content, name="net.txt"):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return folder / name

    return write


@pytest.fixture(scope="session")
def load(write):
    return lambda content, name="net.txt", **options: load_network(write(content, name), **options)


@pytest.fixture(scope="session")
def edges():
    def edges(network):
        pairs = network.to_networkx().edges
        return set(pairs) if network.directed else {tuple(sorted(pair)) for pair in pairs}

    return edges


@pytest.fixture(scope="session")
def totals():
    """By arc, the sum of a column, as a scenario would take it."""

    def totals(network, column):
        sums = network._sum_by_arc(network._contact_column(column, most=float("inf")))
        ends = network.labels_at(network._arc_tails()), network.labels_at(network.indices)
        return dict(zip(zip(*ends, strict=True), sums.tolist(), strict=True))

    return totals
