import io

import networkx as nx
import openpyxl
import pytest

from stochfire import load_network
from stochfire.errors import FileError
from stochfire.networks.node_files import read_cases, read_node_values

NAMED = load_network(nx.path_graph(["Ann Lee", "007", "NA", "Ray, B.", "José", "bob"]))
NUMBERED = load_network(nx.path_graph(50))


@pytest.mark.parametrize(
    "text",
    [
        "7\n12\n7\n",
        "7, 12",
        "7 12\n",
        "# today\n7\n\n12\n",
        "Fall\n7\n12\n",
        "Cases on 3 March\n\n7\n12\n",
        "Cases on 3 March\nid\n7.0\n12.0\n",
        '"","x"\n"1",7\n"2",12\n',
        '"x"\n"1" 7\n"2" 12\n',
        ",0\n0,7\n1,12\n",
        ",node\n0,7\n1,12\n",
        "age;Patient ID;day\n30;7;1\n41;12;2\n",
        "id,status\n7,positive\n12,positive\n",
        "7,2024-01-01\n12,2024-01-02\n",
        "[7, 12]",
        '{"cases": ["7", "12"]}',
    ],
)
def test_numbered_cases(text, write):
    assert read_cases(write(text), NUMBERED) == [7, 12]


@pytest.mark.parametrize(
    "text",
    [
        "Ann Lee\nRay, B.\n007\nNA\nJosé\n",
        'Name\r\n Ann Lee \r\n"Ray, B."\r\n007\r\nNA\r\nJose\u0301',
        'Ann Lee,"Ray, B.",007,NA,José',
        "ward\tperson\nA\tAnn Lee\nA\tRay, B.\nB\t007\nB\tNA\nB\tJosé\n".encode("utf-16"),
    ],
)
def test_named_cases(text, write):
    assert read_cases(write(text), NAMED) == ["Ann Lee", "Ray, B.", "007", "NA", "José"]


@pytest.mark.parametrize(
    "text", ["unknown\n7\n12\n", "1O,A\n7,B\n12,C\n", "Zed Q\n7\n12\n", "ward,who\nA,7\nB,12\n"]
)
def test_a_heading_that_could_be_a_misspelt_case_is_not_dropped_silently(text, write):
    with pytest.warns(UserWarning, match="is no node, and is taken as a heading"):
        assert read_cases(write(text), NUMBERED) == [7, 12]


def test_cases_with_tuple_labels(write):
    assert read_cases(write("(0, 1)\n(2,2)\n"), load_network("grid:3x3")) == [(0, 1), (2, 2)]


@pytest.mark.parametrize(
    ("text", "network", "message"),
    [
        ("Ann Le\nbob\n", NAMED, "line 1.*Did you mean 'Ann Lee'"),
        ("bob\n7\n", NAMED, "line 2.*no node '7'"),
        ("bob,Anne", NAMED, "no node 'Anne'"),
        ("99\n7\n", NUMBERED, "line 1.*no node '99'"),
        ("7,99", NUMBERED, "no node '99'"),
        ("1O\n7\n", NUMBERED, "no node '1O'"),
        ("id,day\n99,1\n7,2\n", NUMBERED, "line 2.*no node '99'"),
        ("id,ward\n1O,A\n7,B\n", NUMBERED, "line 2.*no node '1O'"),
        ("id\nunknown\n7\n", NUMBERED, "line 2.*no node 'unknown'"),
        ("1O,2024-01-01\n7,2024-01-02\n", NUMBERED, "line 1.*no node '1O'"),
        ("1O,positive\n7,positive\n", NUMBERED, "line 1.*no node '1O'"),
        ("id,onset\nZed,2024-01-13\n007,2024-01-15\n", NAMED, "line 2.*no node 'Zed'"),
        ("1,2,3\n4,5\n", NUMBERED, "one node on each line"),
        ("case id,person id\n1,7\n2,12\n", NUMBERED, "could each name"),
        ("id,infected\n1,0\n2,1\n", NUMBERED, "'infected'.*Keep only"),
        ("bob\tpositive\nNA\tnegative\n", NAMED, "Keep only"),
        ("id\n", NUMBERED, "no rows"),
        ("bob Jones\nNA\n", NAMED, "no node 'bob Jones'"),
        ("Zed,ward A\nbob,ward B\n", NAMED, "line 1.*no node 'Zed'"),
        ("name,infected by\nZed,bob\nYan,NA\n", NAMED, "no node 'Zed'"),
        ("id,person\n1,7\n2,99\n", NUMBERED, "could each name"),
        ("id,covid\n7,yes\n12,no\n", NUMBERED, "Keep only"),
        ("id,day,PCR result\n7,1,+\n12,1,-\n", NUMBERED, "Keep only"),
        ("id;Ergebnis\n7;positiv\n12;negativ\n", NUMBERED, "Keep only"),
        ('{"7": true, "12": false}', NUMBERED, "Keep only"),
        ("0\n1\n0\n0\n1\n", NUMBERED, "only 0 and 1"),
    ],
)
def test_doubtful_cases_are_refused(text, network, message, write):
    with pytest.raises(FileError, match=message):
        read_cases(write(text), network)


def test_the_column_of_cases_can_be_named(write):
    assert read_cases(write("case id,person id\n1,7\n"), NUMBERED, "Person ID") == [7]


@pytest.mark.parametrize(
    "text",
    [
        "7 0.25\n12 1\n",
        "7 0,25\n12 1\n",
        "node;age;Probability\n7;30;0,25\n12;41;1\n",
        "p,id\n25%,7\n100%,12\n",
        ",id,score\n0,7,0.25\n1,12,1\n",
        ",p\n7,0.25\n12,1\n",
        '{"7": 0.25, "12": 1}',
        "[[7, 0.25], [12, 1]]",
        "id,p (%)\n7,25\n12,100\n",
    ],
)
def test_suspects(text, write):
    assert read_node_values(write(text), NUMBERED) == {7: 0.25, 12: 1.0}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,p\n7,0.1\n12,\n", "line 3.*empty"),
        ("id,p\n7,0.1\n7,0.2\n", "line 3.*again"),
        ("id,age,score\n7,30,0.1\n", "all hold numbers"),
        ("7\n12\n", "no column of numbers"),
    ],
)
def test_doubtful_suspects_are_refused(text, message, write):
    with pytest.raises(FileError, match=message):
        read_node_values(write(text), NUMBERED)


def test_a_node_table_adds_attributes_and_isolated_nodes(load, write):
    table = write("Id,age,class,code\n9,NA,3B,01\n2,31,4,02\n1,30,3B,03\n", "nodes.csv")
    network = load("1 2\n2 3\n", node_table=table)
    assert network.labels == (1, 2, 3, 9)
    assert network.degrees.tolist() == [1, 2, 1, 0]
    assert dict(network.node_attributes) == {
        "age": (30, 31, None, None),
        "class": ("3B", "4", None, "3B"),
        "code": ("03", "02", None, "01"),
    }
    assert "adds 1 without contacts" in network.reading.summary


def test_a_node_table_for_another_network_is_refused(load, write):
    with pytest.raises(FileError, match="names no node"):
        load("1 2\n", node_table=write("id,age\n001,30\n002,31\n", "nodes.csv"))


def test_a_filtered_sheet_of_cases_is_refused(write):
    book = openpyxl.Workbook()
    for row in ["id", "ward"], [7, "A"], [12, "B"]:
        book.active.append(row)
    book.active.auto_filter.ref = "A1:B3"
    book.save(plain := io.BytesIO())
    assert read_cases(write(plain.getvalue()), NUMBERED) == [7, 12]
    book.active.auto_filter.add_filter_column(1, ["A"])
    book.save(filtered := io.BytesIO())
    with pytest.raises(FileError, match="filter"):
        read_cases(write(filtered.getvalue()), NUMBERED)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,covid\n5,1\n9,0\n", "not every row"),
        ("id,age,covid_test\n5,3,yes\n9,4,no\n", "not every row"),
        ("Case,Pupil\n1,5\n2,9\n", "could each name"),
    ],
)
def test_flags_and_serial_numbers_make_no_cases(text, message, write):
    with pytest.raises(FileError, match=message):
        read_cases(write(text), NUMBERED)


def test_a_node_table_shares_the_encoding_of_its_network(load, write):
    people = write("id,age\nNovák,30\nDvořák,40\n".encode("cp1250"), "people.csv")
    data = "from,to\nNovák,Dvořák\n".encode("cp1250")
    network = load(data, encoding="cp1250", node_table=people)
    assert network.node_attributes["age"] == (40, 30)
