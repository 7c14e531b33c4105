"""Graph formats, workbooks, archives and the limits on them."""

import bz2
import csv
import gzip
import io
import json
import lzma
import tarfile
import tracemalloc
import zipfile

import openpyxl
import pytest

from stochfire import load_network
from stochfire.errors import FileError, TooLargeError
from stochfire.networks.readers import archive

PATH = {("a", "b"), ("b", "c")}
MARKET = "%%MatrixMarket matrix "
YED_NODE = '<node id="n{}"><data key="d"><y:S><y:NodeLabel>{}</y:NodeLabel></y:S></data></node>'

FILES = {
    "pajek-shapes": ('*Vertices 3\n1 "a" man\n2 "b" woman\n3 "c"\n*Arcs\n1: 1 2\n2: 2 3\n', PATH),
    "json-lines": ('{"id1": "a", "id2": "b"}\n{"id1": "b", "id2": "c"}\n', PATH),
    "json-from-pandas": ('{"source": {"0": "a", "1": "b"}, "target": {"0": "b", "1": "c"}}', PATH),
    "json-columns": (
        '{"Nodes": {"name": ["a", "b", "c"]}, "Links": {"source": [0, 1], "target": [1, 2]}}',
        PATH,
    ),
    "json-elements": (
        '[{"data": {"id": "a"}}, {"data": {"id": "b"}}, {"data": {"id": "c"}}, '
        '{"data": {"source": "a", "target": "b"}}, {"data": {"source": "b", "target": "c"}}]',
        PATH,
    ),
    "pajek-lists": ('*Vertices 4\n1 "a"\n2 b\n3 "c"\n*Arcslist\n2 1 3\n', PATH),
    "pajek-matrix": ("*network x\n*vertices 3\n*matrix\n0 1 0\n1 0 2\n0 0 0", {(1, 2), (2, 3)}),
    "pajek-two-mode": ("*Vertices 3 1\n*Matrix\n1 1\n", {(1, 2), (1, 3)}),
    "pajek-same-labels": ('*Vertices 2\n1 "a"\n2 "a"\n*Edges :1 "x"\n1 2 c Red', {(1, 2)}),
    "pajek-project": ("*Vertices 2\n*Edges\n1 2\n*Partition p\n*Vertices 2\n1\n1", {(1, 2)}),
    "market-array": (MARKET + "array real symmetric\n3 3\n0\n1\n0\n0\n2\n0\n", {(1, 2), (2, 3)}),
    "market-zero": (MARKET + "coordinate real general\n3 3 2\n1 2 1.5\n2 3 0\n", {(1, 2)}),
    "market-commented": ("%MatrixMarket matrix coordinate\n% 3 3 2\n2 1\n3 2\n", {(1, 2), (2, 3)}),
    "market-oblong": (MARKET + "coordinate pattern general\n1 2 1\n1 1\n", {("L1", "R1")}),
    "gml": (
        'Creator "x"\ngraph\n[ node [ id 1 label "&#233;" ] node [ id 2 label "ü" ]\n'
        "edge [ source 1 target 2 ] edge [ source 1 target 2 ] ]",
        {("é", "ü")},
    ),
    "yed": (
        '<graphml xmlns:y="y"><graph><node id="n9"><graph>'
        + YED_NODE.format("9::n0", "a")
        + "</graph></node>"
        + YED_NODE.format(1, "b")
        + '<edge source="n9::n0" target="n1"/></graph></graphml>',
        {("a", "b")},
    ),
    "d3-positions": (
        '{"nodes": [{"id": "a"}, {"id": "b"}, {"id": "c"}],'
        '"links": [{"source": 0, "target": 1}, {"source": 1, "target": 2}]}',
        PATH,
    ),
    "d3-objects": (
        '{"nodes": [{"id": "a"}, {"id": "b"}],'
        '"links": [{"source": {"id": "a"}, "target": {"id": "b"}}]}',
        {("a", "b")},
    ),
    "cytoscape": (
        '{"elements": {"nodes": [{"data": {"id": "7", "SUID": 7, "name": "a"}}, {"data": '
        '{"id": "8", "name": "b"}}], "edges": [{"data": {"source": "7", "target": "8"}}]}}',
        {("a", "b")},
    ),
    "records": ('[{"from": "a", "to": "b"}, {"from": "b", "to": "c"}]', PATH),
    "tuples": ("(0, 0) (0, 1) {}\n", {("(0, 0)", "(0, 1)")}),
}

REFUSED = {
    "json-key-twice": ('{"links": [["a", "b"]], "links": []}', "'links' twice"),
    "pajek-stranger": ("*Vertices 2\n*Edges\n1 3\n", "line 3.*'3' is not a vertex"),
    "market-cut": (MARKET + "coordinate pattern general\n3 3 2\n1 2\n", "states 2 entries"),
    "market-from-zero": (MARKET + "coordinate pattern general\n3 3 1\n0 2\n", "line 3.*'0'"),
    "gml-cut": ("graph [\nnode [ id 1 ]\n", "cut short"),
    "gml-same-id": ("graph [\nnode [ id 1 ]\nnode [ id 1 ] ]", "line 3.*two nodes"),
    "xml-cut": ('<graphml>\n<graph>\n<node id="a"/>', "line 3.*damaged"),
    "xml-stranger": ('<gexf><graph>\n<edge source="a" target="b"/></graph></gexf>', "line 2.*'a'"),
    "xml-entity": ('<!DOCTYPE g [<!ENTITY e "x">]><graphml>&e;</graphml>', "entities"),
    "json-comma": ('{"nodes": [],\n"links": [],}', "line 2.*damaged"),
    "json-other": ('{"rows": []}', "no list called"),
    "json-stranger": ('{"nodes": ["a"], "links": [{"source": "a", "target": "b"}]}', "'b'"),
    "pickle": (b"\x80\x04\x95", "pickle"),
    "gzip-cut": (gzip.compress(b"1 2\n" * 99)[:-6], "gzip data is damaged"),
}


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in files.items():
            packed.writestr(name, content)
    return buffer.getvalue()


def tarred(files):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:bz2") as packed:
        for name, content in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            packed.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize("name", FILES)
def test_a_format_is_known_by_its_content(name, load, edges):
    assert edges(load(FILES[name][0])) == FILES[name][1]


@pytest.mark.parametrize("name", REFUSED)
def test_a_faulty_file_is_refused_with_its_cause(name, load):
    with pytest.raises(FileError, match=REFUSED[name][1]):
        load(REFUSED[name][0])


def test_public_files_have_their_published_counts(data_dir):
    with (data_dir / "counts.csv").open() as counts:
        for row in csv.DictReader(counts):
            network = load_network(data_dir / row["file"])
            size = network.num_nodes, network.num_edges
            assert size == (int(row["nodes"]), int(row["edges"])), row["file"]


def test_a_firefighter_instance_has_sources_and_may_misstate_its_edges(load):
    network = load("0\n5\n9\n0\n2\n3 4\n0 1\n1 3\n")
    assert (network.num_nodes, network.num_edges, network.sources) == (5, 2, (3, 4))


def test_sif_and_adjacency_lists_keep_isolated_nodes(load, edges):
    for network in load("b pp a c\nd\n", "x.sif"), load("b a c\nd\n", "x.adjlist"):
        assert (edges(network), network.num_nodes) == (PATH, 4)


def test_undirected_edges_of_a_mixed_file_go_both_ways(load, edges):
    pajek = "*Vertices 3\n*Arcs\n1 2\n*Edges\n2 3\n"
    for text in pajek, "Source,Target,Type\n1,2,Directed\n2,3,Undirected\n":
        assert edges(load(text, directed=True)) == {(1, 2), (2, 3), (3, 2)}
        assert "some of its edges directed" in load(text).reading.summary


def test_gexf_labels_and_default_weight(load, totals):
    text = (
        '<gexf xmlns="http://gexf.net/1.3"><graph><nodes><node id="0" label="a"/>'
        '<node id="1" label="b"/><node id="2" label="c"/></nodes><edges>'
        '<edge source="0" target="1"/><edge source="1" target="2" weight="8.0"/>'
        "</edges></graph></gexf>"
    )
    weights = totals(load(text), "weight")
    assert (weights["a", "b"], weights["b", "c"]) == (1, 8)
    assert load(text, node_label="id").labels == (0, 1, 2)


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda data: zipped({"readme.html": "x", "__MACOSX/._n": "x", "n.gz": gzip.compress(data)}),
        lambda data: tarred({"n/README.n": b"x", "n/meta.n": b"x", "n/out.n": data}),
    ],
)
def test_any_format_in_any_packing(pack, load, edges):
    for data in b"a b\nb c", FILES["records"][0].encode(), workbook(s=[["a", "b"], ["b", "c"]]):
        assert edges(load(pack(data))) == PATH


def test_an_archive_of_several_files_needs_a_member(load):
    data = zipped({"monday.csv": "1,2", "tuesday.csv": "3,4"})
    with pytest.raises(FileError, match="--member"):
        load(data)
    assert load(data, member="tuesday.csv").labels == (3, 4)


def test_a_workbook_keeps_labels_and_finds_its_sheet(load, edges, totals):
    rows = [["Week 3"], [], [None, "From", "To ", "min"], [None, 7, "007", 1.5], [None, 7, "NA", 2]]
    network = load(workbook(notes=[["Made by", "us"]], data=rows))
    assert edges(network) == {("007", "7"), ("7", "NA")}
    assert totals(network, "min")["7", "007"] == 1.5
    with pytest.raises(FileError, match=r"'one', 'two'.*--sheet"):
        load(workbook(one=rows, two=rows))
    with pytest.raises(FileError, match="line 6"):
        load(workbook(one=rows, two=[*rows, [None, 8]]), sheet="Two")


@pytest.mark.parametrize(
    "content",
    [
        "*Vertices 40000000\n",
        MARKET + "coordinate pattern general\n9999999999 9999999999 1\n1 2\n",
        "0\n9999999999\n1\n0\n1\n0\n0 1\n",
        "graph [ " + "a [ " * 200,
        "<graphml>" + "<a>" * 200,
        "[" * 100_000,
        json.dumps({"links": json.loads("[" * 200 + "]" * 200)}),
        "1," * 30_000,
        gzip.compress(gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"1 2"))))),
    ],
    ids=range(9),
)
def test_limits(content, load):
    with pytest.raises(TooLargeError, match="limit"):
        load(content)


def test_a_workbook_with_a_far_cell_is_refused(load):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(buffer := io.BytesIO())
    with pytest.raises(TooLargeError, match="cells"):
        load(buffer.getvalue())


def test_a_file_that_swells_is_refused_in_little_memory(load):
    megabytes = (archive.ANY_EXPANSION_BYTES >> 20) + 1
    data = gzip.compress(b"1 2\n" * (1 << 18)) * megabytes
    tracemalloc.start()
    try:
        with pytest.raises(TooLargeError, match="unpacks past"):
            load(data)
        assert tracemalloc.get_traced_memory()[1] < 32 << 20
    finally:
        tracemalloc.stop()


def test_a_path_that_is_no_file(write):
    path = write("1 2", "contacts.csv")
    with pytest.raises(FileError, match=r"Did you mean 'contacts\.csv'"):
        load_network(path.with_name("contact.csv"))
    with pytest.raises(FileError, match="folder"):
        load_network(path.parent)


def test_a_group_drawn_in_yed_is_no_node(load):
    nodes = 'node [ id 0 label "a" ] node [ id 1 label "b" ] node [ id 2 label "Ward" isGroup 1 ]'
    assert load(f"graph [ {nodes} edge [ source 0 target 1 ] ]").labels == ("a", "b")


def test_formulas_that_were_never_computed_get_a_caution(load):
    book = openpyxl.Workbook()
    for row in ["from", "to"], ["a", "b"], ["=B2", "=A2"]:
        book.active.append(row)
    book.save(buffer := io.BytesIO())
    assert "uncomputed formulas" in load(buffer.getvalue()).reading.summary


def test_codes_and_percentages_are_read_as_a_sheet_shows_them(load, totals):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    sheet = book.create_sheet("A & B")
    for row in [], [None, "from", "to", "risk (%)"], [None, 7, 8, 0.0725], [None, 9, "007", 0.5]:
        sheet.append(row)
    formats = {"B3": "000", "C3": '"P"00', "B4": "0.00", "D3": "0%", "D4": "0.0%", "C9": "000"}
    for cell, format in formats.items():
        sheet[cell].number_format = format
    book.save(stream)
    network = load(stream.getvalue())
    assert network.labels == ("007", "9", "P08")
    assert totals(network, "risk (%)")["007", "P08"] == pytest.approx(0.0725)
