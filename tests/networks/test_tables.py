"""Edge tables and matrices, as the programs that people use save them."""

import random

import pytest

from stochfire.errors import FileError, InputError

ABC = {("ann", "bob"), ("bob", "cy"), ("cy", "dee")}
NUMBERED = {(1, 2), (2, 3), (3, 4)}
CODES = {("P01", "P02"), ("P02", "P03"), ("P04", "P05")}

TABLES = {
    "plain": ("ann bob\nbob cy\ncy dee", ABC),
    "gephi": (
        "Source,Target,Type,Id,Label,timeset,Weight\n1,2,Undirected,0,,,1\n"
        "2,3,Undirected,1,,,1\n3,4,Undirected,2,,,2\n",
        NUMBERED,
    ),
    "r-csv": ('"","from","to"\n"1","ann","bob"\n"2","bob","cy"\n"3","cy","dee"\n', ABC),
    "r-unnamed": ('"","V1","V2"\n"1",1,2\n"2",2,3\n"3",3,4\n', NUMBERED),
    "r-unnamed-weights": ('"V1","V2","V3"\n1,2,9\n2,3,8\n3,4,9\n3,4,9\n', NUMBERED),
    "r-table": ('"from" "to"\n"1" 1 2\n"2" 2 3\n"3" 3 4\n', NUMBERED),
    "r-table-filtered": ('"from" "to"\n"2" 1 2\n"5" 2 3\n"9" 3 4\n', NUMBERED),
    "pandas-unnamed": (",0,1\n0,1,2\n1,2,3\n2,3,4\n", NUMBERED),
    "pandas-twice": ("Unnamed: 0,a,b\n0,2,3\n1,1,2\n2,3,4\n", NUMBERED),
    "pandas-floats": ("u,v\n1,2.0\n2,3.0\n3,4.0\n", NUMBERED),
    "savetxt": ("".join(f"{a:.18e} {b:.18e}\n" for a, b in sorted(NUMBERED)), NUMBERED),
    "savetxt-header": ("# weight source target\n7 1 2\n8 2 3\n9 3 4\n", NUMBERED),
    "netzschleuder": ("# source, target, w\n1,2,5\n2,3,5\n3,4,5\n", NUMBERED),
    "marked-header": ("#source,target\nann,bob\nbob,cy\ncy,dee\n", ABC),
    "networkx": ("1 2 {'weight': 4}\n2 3 {}\n3 4 {'a': 'b c'}\n", NUMBERED),
    "cytoscape": (
        "SUID,interaction,name\n7,pp,ann (pp) bob\n8,pp,bob (pp) cy\n9,pp,cy (pp) dee\n",
        ABC,
    ),
    "aligned": ("  1    2 \n  2\t 3\n\n  3    4  # last\n", NUMBERED),
    "tabs-and-spaces": ("1\t2 5\n2\t3 5\n3\t4 6\n", NUMBERED),
    "late-endpoints": ("date,ward,id1,id2\n2024-01-01,A,1,2\n2024-01-01,A,2,3\n,B,3,4\n", NUMBERED),
    "paired-attributes": ("age1,age2,id_a,id_b\n1,3,1,2\n3,3,2,3\n3,1,3,4\n", NUMBERED),
    "dates-from-to": (
        "from,to,person1,person2\n9:00,9:10,1,2\n9:00,9:30,2,3\n9:10,9:30,3,4\n",
        NUMBERED,
    ),
    "unknown-names": ("Wer,Wen\n1,2\n2,3\n3,4\n", NUMBERED),
    "unknown-over-codes": ("Wer,Wen\nP01,P02\nP02,P03\nP04,P05\n", CODES),
    "unknown-and-extra": ("Room,Wer,Wen\nK,ann,bob\nK,bob,cy\nL,cy,dee\n", ABC),
    "known-words": ("Patient,Visitor\nann,bob\nbob,cy\ncy,dee\n", ABC),
    "title": ("Contacts, week 3\n\nFROM;TO\nann;bob\n;\nbob;cy\ncy;dee\n", ABC),
    "title-and-no-header": ("Contacts in March\n1 2\n2 3\n3 4\n", NUMBERED),
    "title-and-unknown": ("Study 12,,\nWer,Wen,Dauer\nann,bob,3\nbob,cy,4\ncy,dee,5\n", ABC),
    "totals": ("from,to,n\nann,bob,1\nbob,cy,2\ncy,dee,3\nTotal,,6\n", ABC),
    "joined": ("from,to\nann,bob\nfrom,to\nbob,cy\ncy,dee\n", ABC),
    "excel-hint": ("sep=|\nann|bob\nbob|cy\ncy|dee\n", ABC),
    "spaces-and-commas": ("ann bob 0,5\nbob cy 1,5\ncy dee 2,5\n", ABC),
    "timed": ("20 1 2\n40 2 3\n40 3 4\n60 1 2\n", NUMBERED),
    "timed-dates": ("2024-01-01 9:00,1,2\n2024-01-01 9:01,2,3\n2024-01-02 9:00,3,4", NUMBERED),
    "timed-names": ("0 ann bob\n1 bob cy\n1 cy dee\n", ABC),
    "timed-classes": ("25 1 2 MED ADM\n45 1 3 MED MED\n", {(1, 2), (1, 3)}),
    "timed-header": ("t i j\n1 1 2\n2 2 3\n3 3 4\n", NUMBERED),
    "three-weighted-rows": ("1 2 1\n2 3 1\n3 4 2\n", NUMBERED),
    "three-named-rows": ("source,target,weight\n1,2,0\n2,3,1\n3,4,0\n", NUMBERED),
    "size-row": ("4 6\n1 2\n2 3\n3 4\n1 2\n2 3\n3 4\n", NUMBERED),
    "labels-like-a-header": (
        "node1,node2\nnode2,node3\n",
        {("node1", "node2"), ("node2", "node3")},
    ),
    "letters": ("u,v\nw,x\n", {("u", "v"), ("w", "x")}),
    "as-typed": ("007,7\nNA,null\n7,NA\n", {("007", "7"), ("NA", "null"), ("7", "NA")}),
    "signs": ("+1 2\n2 -3\n", {("+1", "2"), ("-3", "2")}),
    "negative": ("-1 2\n2 10\n", {(-1, 2), (2, 10)}),
    "huge": (f"1 {10**30}\n1 2\n", {(1, 10**30), (1, 2)}),
    "quoted": ('from,to\n"Lee, A." , "B ""x"" C"\n', {('B "x" C', "Lee, A.")}),
    "quoted-spaces": ('"A Lee" "B Ray"\n"B Ray" Cy\n', {("A Lee", "B Ray"), ("B Ray", "Cy")}),
    "spaced-names": ("A Lee\tB Ray\nB Ray\tCy\n", {("A Lee", "B Ray"), ("B Ray", "Cy")}),
    "hashtags": ("from,to\n#flu,ann\nann,bob\n", {("#flu", "ann"), ("ann", "bob")}),
    "commented-row": ("1,2\n#2,9\n2,3\n3,4\n", NUMBERED),
    "matrix": ("0 1 0\n1 0 1\n0 1 0\n", {(0, 1), (1, 2)}),
    "matrix-gephi": (";ann;bob;cy;dee\nann;0;1;0;0\nbob;1;0;1,5;0\ncy;;1,5;;1\ndee;0;0;1;0", ABC),
    "matrix-r": ('"","X1","X2","X3"\n"1",NA,1,0\n"2",1,NA,1\n"3",0,1,NA\n', {(1, 2), (2, 3)}),
    "matrix-r-table": ("1 2 3\n1 0 1 0\n2 1 0 1\n3 0 1 0\n", {(1, 2), (2, 3)}),
    "matrix-pandas": (",0,1,2\n0,0,1,0\n1,1,0,1\n2,0,1,0\n", {(0, 1), (1, 2)}),
    "matrix-pandas-no-index": ("0,1,2\n0,1,0\n1,0,1\n0,1,0\n", {(0, 1), (1, 2)}),
    "matrix-shuffled": ("id,c,a,b\na,0,0,1\nb,1,1,0\nc,0,0,1\n", {("a", "b"), ("b", "c")}),
    "matrix-header": ("a,b,c\n0,1,0\n1,0,1\n0,1,0\n", {("a", "b"), ("b", "c")}),
    "matrix-side": ("a,0,1,0\nb,1,0,1\nc,0,1,0\n", {("a", "b"), ("b", "c")}),
    "r-round-numbers": ("from,to\n1,1e+05\n100000,2\n", {(1, 100000), (2, 100000)}),
    "r-table-unquoted": ("from\tto\n1\t1\t2\n2\t2\t3\n3\t3\t4\n", NUMBERED),
    "line-list": ("id,infector,age\n1,2,4\n2,3,4\n3,4,2\n", NUMBERED),
    "sparse-triples": ("row,col,value\n1,2,3\n2,3,3\n3,4,4\n", NUMBERED),
    "start-and-end": ("start,end,weight\nann,bob,1\nbob,cy,2\ncy,dee,1\n", ABC),
    "russian": ("Источник;Цель\nann;bob\nbob;cy\ncy;dee\n", ABC),
    "arrows": ("1 -> 2\n2 -> 3\n3 -> 4\n", NUMBERED),
    "ruled": ("| from | to |\n|---|---|\n| 1 | 2 |\n| 2 | 3 |\n| 3 | 4 |\n", NUMBERED),
    "rows-in-one-cell": ('"from,to"\n"1,2"\n"2,3"\n"3,4"\n', NUMBERED),
    "title-with-from-and-to": ("Contacts from May to June\n1 2\n2 3\n3 4\n", NUMBERED),
    "title-over-commas": ("Contacts from May to June\nWer,Wen\n1,2\n2,3\n3,4\n", NUMBERED),
    "short-size-row": ("4 4 3\n1 2 1\n2 3 1\n3 4 1\n", NUMBERED),
    "networkx-commas": ("A Lee,B Ray,{'weight': 2}\n", {("A Lee", "B Ray")}),
    "networkx-adjacency": ("#x.py\n# GMT Mon\n# \n(0, 0) (0, 1)\n(0, 1)\n", {("(0, 0)", "(0, 1)")}),
    "json-rows": ('[["source", "target"], [1, 2], [2, 3], [3, 4]]', NUMBERED),
    "json-matrix": ("[[0, 1, 0], [1, 0, 1], [0, 1, 0]]", {(0, 1), (1, 2)}),
    "matrix-of-distances": (
        "0 .5 .7 .9\n.5 0 0 0\n.7 0 0 .2\n.9 0 .2 0\n",
        {(0, 1), (0, 2), (0, 3), (2, 3)},
    ),
    "matrix-totals": (",a,b,Total\na,0,1,1\nb,1,0,1\nTotal,1,1,2\n", {("a", "b")}),
    "matrix-dashes": (",a,b,c\na,-,1,-\nb,1,-,-\nc,-,-,-\n", {("a", "b")}),
    "matrix-r-rows": (",V1,V2,V3\na,0,1,0\nb,1,0,0\nc,0,0,0\n", {("a", "b")}),
    "matrix-triangle": ("Ties\n,a,b,c\na,-\nb,x,-\nc,,x,-\n", {("a", "b"), ("b", "c")}),
}

REFUSED = {
    "empty": ("\n\n", "empty"),
    "comments": ("# nothing\n", "no rows"),
    "header-only": ("source,target\n", "no rows"),
    "one-column": ("ann\nbob\n", "one column"),
    "missing-end": ("from,to\na,b\n\nc,\n", "line 4.*lacks"),
    "short-row": ("1 2\n2 3\n4\n3 4\n", "line 3.*1 cell"),
    "unquoted-comma": ("from,to\nann,bob\nLee, A.,bob\nbob,cy\n", "line 3.*3 cells"),
    "open-quote": ('from,to\nann,bob\n"cy,dee\nbob,cy\n', "line 3.*quotation"),
    "adjacency": ("1 2 3 4\n2 3\n3 4 5\n", "adjacency-list"),
    "spreadsheet-error": ("from,to\nann,bob\n#N/A,cy\n", "line 3.*#N/A"),
    "header-or-edge": ("Wer,Wen\nann,bob\nbob,cy\ncy,ann\n", "--header or --no-header"),
    "letters-over-names": ("A,B\nann,bob\nbob,cy\n", "--header or --no-header"),
    "pandas-over-codes": ("0,1\np1,p2\np2,p3\n", "--header or --no-header"),
    "header-like-its-labels": ("user1,user2\nuser7,user8\nuser8,user9\n", "--header or"),
    "units": ("from,to,n\ntext,word,min\nann,bob,1\nbob,cy,2\n", "line 2.*units"),
    "time-or-weight": ("1 2 3\n1 3 4\n2 2 4\n3 2 3\n", "--endpoints '1,2' or --endpoints '2,3'"),
    "three-alike": ("aa,bb,cc\n1,2,3\n2,3,1\n3,1,2\n1,3,2\n", "--endpoints"),
    "interaction-between": ("ann pp bob\nbob pp cy\n", "--endpoints '1,3'"),
    "node-table": ("Id,Label\n1,ann\n2,bob\n", "--node-table"),
    "matrix-or-edges": ("1 2 3\n2 3 1\n3 1 2\n", "--format matrix"),
    "matrix-cut-short": ("0 1 0 0 0 1 0\n1 0 1 0 0 0 0\n0 1 0 1 0 0 0\n", "not square"),
    "small-matrix-cut-short": ("0 1 0 1\n1 0 1 0\n0 1 0 1\n", "--format matrix"),
    "matrix-gap": (",a,b\na,0,NA\nb,1,0\n", "line 2.*not a number"),
    "size-or-edge": ("5 4\n1 2\n2 3\n3 4\n4 5\n", "--skip-lines 1"),
    "nominations": ("name,friend1,friend2\nann,bob,cy\nbob,cy,ann\n", "adjacency-list"),
    "incidence": (",x,y\na,1,0\nb,0,1\nc,1,1\n", "not square"),
    "few-timed-rows": ("20 1 2\n40 3 4\n", "--endpoints '2,3'"),
    "rounded-ids": ("from,to\n7,8\n1.23457E+11,7\n", "line 3.*rounded"),
    "brackets": ("(1, 2)\n(2, 3)\n", "brackets"),
    "colons": ("ann: bob\nbob: cy\n", "adjacency-list"),
    "stray-semicolons": ("from,to;;\na,b;;\nb,c;;\n", "'b;;'"),
    "relation-between": ("ann knows x\nbob knows y\n", "--endpoints '1,3'"),
    "marked-rows": ("e 1 2\ne 2 3\n", "--endpoints '2,3'"),
    "pandas-over-numbers": ("0,1\n5,6\n6,7\n7,5\n", "--header or --no-header"),
    "ids-and-ages": ("id,age\n5,2\n2,9\n", "--endpoints"),
    "zeek": ("#fields\tts\torig_h\torig_p\tresp_h\tresp_p\n1.5\ta\t33\tb\t80\n", "orig_h,resp_h"),
    "labels-or-entries": ("0 3 5 2\n3 0 0 4\n5 0 0 1\n2 4 1 0\n", "--no-header"),
    "matrix-infinite": ("0,1,inf\n1,0,2\ninf,2,0\n", "infinite"),
    "multiline-adjacency": ("#x.py\n# GMT Mon\n# \n1 1\n2 {}\n", "line 5.*attributes"),
    "dot": ("digraph G {\na -> b\n}\n", "Graphviz"),
    "web-page": ("<!DOCTYPE html>\n<html><p>Not found</p></html>", "web page"),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_table_is_read_without_options(name, load, edges):
    text, expected = TABLES[name]
    assert edges(load(text)) == expected


@pytest.mark.parametrize("name", REFUSED)
def test_a_doubtful_table_is_refused_with_its_cause(name, load):
    text, message = REFUSED[name]
    with pytest.raises(FileError, match=rf"net\.txt.*{message}"):
        load(text)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("Wer,Wen\nann,bob\nbob,cy\ncy,dee\n", {"header": True}, ABC),
        ("from,to\nto,x\n", {"header": False}, {("from", "to"), ("to", "x")}),
        ("1 1 2\n2 2 3\n3 3 4\n", {"format": "contacts"}, NUMBERED),
        ("0 1 0\n1 0 1\n0 1 0\n", {"format": "edges"}, {(0, 1)}),
        ("from,to,A,B\n7,8,1,2\n7,8,2,3\n7,9,3,4\n", {"endpoints": "a,4"}, NUMBERED),
        ("9 9 9\n1:2\n2:3\n3:4\n", {"delimiter": ":", "skip_lines": 1}, NUMBERED),
        ("2 1 3\n3 4\n", {"format": "adjacency-list"}, NUMBERED),
        ("id,friend1,friend2\n2,1,3\n3,4,\n", {"format": "adjacency-list"}, NUMBERED),
        (
            "0 3 5 2\n3 0 0 0\n5 0 0 0\n2 0 0 0\n",
            {"format": "matrix", "header": False},
            {(0, 1), (0, 2), (0, 3)},
        ),
        ("1 1\n1 2\n", {"bipartite": True}, {("L1", "R1"), ("L1", "R2")}),
        (
            ",x,y,z\na,1,0,0\nb,0,0,2\n",
            {"format": "matrix", "bipartite": True},
            {("a", "x"), ("b", "z")},
        ),
    ],
)
def test_options_override_guesses(text, options, expected, load, edges):
    assert edges(load(text, **options)) == expected


@pytest.mark.parametrize(
    "options",
    [{"format": "csv"}, {"endpoints": "a"}, {"delimiter": "ab"}, {"decimal": "x"}, {"header": 1}],
)
def test_a_bad_option_is_named(options, load):
    with pytest.raises(InputError, match=next(iter(options))):
        load("1 2\n", **options)


def test_an_option_that_does_not_apply_is_not_ignored(load):
    with pytest.raises(FileError, match="--sheet does not apply"):
        load("1 2\n", sheet="Edges")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, ending, load, edges):
    network = load(f"from;to{ending}José;Zoë{ending}".encode(encoding))
    assert edges(network) == {("José", "Zoë")}
    assert network.index("Jose\u0301") == 0
    assert ("Windows-1252" in network.reading.summary) == (encoding == "cp1252")


@pytest.mark.parametrize(("name", "encoding"), [("Иван", "cp1251"), ("王伟", "gbk")])
def test_other_code_pages_must_be_named(name, encoding, load):
    data = f"from,to\n{name},x\n".encode(encoding)
    with pytest.raises(FileError, match=r"line 2.*--encoding"):
        load(data)
    assert name in load(data, encoding=encoding).labels


def test_konect_numbers_its_two_sides_apart(load):
    network = load("% bip unweighted\n% 3 2 2\n1 1\n1 2\n2 2\n")
    assert (network.labels, network.num_edges) == (("L1", "L2", "R1", "R2"), 3)


@pytest.mark.parametrize(
    ("text", "caution"),
    [
        ("# Nodes: 9 Edges: 12\n1 2\n", "cut short"),
        ("% asym\n1 2\n", "--directed"),
        ("from,to\nAnn,bob\nann,cy\n", "'Ann' and 'ann'"),
        ("from,to,weight\na,b,0\nb,c,1\n", "is 0 are edges too"),
        ("from,to,met\na,b,TRUE\nb,c,FALSE\n", "is false are edges too"),
        ("from,to\na,b\nc,NA\n", "nodes too: 'NA'"),
        ("from,to\n1,2\n2,3\nExported by Ann, 3 May\n", "'Exported by Ann'"),
        ("from,to\n1,2\n2,3\n3,-1\n", "nodes too: '-1'"),
        ('from,to\nann,"bob; cy"\nbob,cy\n', "'bob; cy' taken as one node"),
        ("Wer,Wen\nann,bob\ncy,dee\n", "else --header"),
        ("1 2 3\n1 3 1\n1 4 9\n1 5 2\n", "else --endpoints 2,3"),
        (",a,b\na,0,-1\nb,-1,0\n", "negative entries"),
    ],
)
def test_the_summary_warns(text, caution, load):
    assert caution in load(text).reading.summary


@pytest.mark.parametrize("odd_row", ["", "\n", "# note\n", '"5000" 5001\n', "5000\t 5001 \n"])
def test_a_long_file_keeps_its_rows_and_line_numbers(odd_row, load, edges):
    rows = [f"{node} {node + 1}\n" for node in range(9000)]
    text = "".join([*rows[:5000], odd_row, *rows[5000:]])
    assert edges(load(text)) == {(node, node + 1) for node in range(9000)}
    with pytest.raises(FileError, match=f"line {9001 + bool(odd_row)}:"):
        load(text + "1 2 3\n4\n")


def test_infection_passes_from_the_infector(load, edges):
    network = load("case_id,infected_by\n2,1\n3,2\n", directed=True)
    assert edges(network) == {(1, 2), (2, 3)}
    assert "'infected_by' to 'case_id'" in network.reading.summary


def test_a_large_sparse_weighted_list_needs_no_caution(load):
    rng = random.Random(0)
    rows = ((rng.randrange(10**6), rng.randrange(10**6), rng.randint(1, 99)) for _ in range(1000))
    summary = load("".join(f"{a} {b} {weight}\n" for a, b, weight in rows)).reading.summary
    assert "columns 1 and 2" in summary
    assert "guess" not in summary


@pytest.mark.parametrize(
    ("name", "encoding"), [("Wałęsa", "cp1250"), ("Jörg", "cp850"), ("José", "mac_roman")]
)
def test_garbled_western_text_is_refused(name, encoding, load):
    with pytest.raises(FileError, match="--encoding"):
        load(f"from,to\n{name},x\n".encode(encoding))


def test_a_guessed_code_page_shows_the_word_that_tells(load):
    network = load("from,to\nNovák,Dvořák\n".encode("cp1250"))
    assert "cp1250 gives 'Dvořák'" in network.reading.summary


@pytest.mark.parametrize(
    "text",
    [
        "a,2,3,4\n0,1,1,1\n1,1,1,1\n3,0,0,1\n",
        "a,2,3,4\n0,1,1,1\n1,1,1,1\n2,0,1,0\n3,0,0,1\n",
        '"","2","3","4"\n"1",1,0,1\n"2",0,1,0\n"3",0,0,1\n',
        "a,cy,di,ed\nann,1,1,1\nbob,0,1,1\ncy,0,0,1\ndi,0,0,1\n",
    ],
)
def test_a_cross_table_with_unlike_sides_is_refused(text, load):
    with pytest.raises(FileError, match="cross table"):
        load(text)


@pytest.mark.parametrize(
    "text",
    [
        ",11,12,14\n0,0,1,0\n1,1,0,1\n2,0,1,0\n",
        "11,12,14\n0,1,0\n1,0,1\n0,1,0\n",
        "11,0,1,0\n12,1,0,1\n14,0,1,0\n",
    ],
)
def test_a_matrix_with_numbers_as_labels_on_one_side(text, load, edges):
    assert edges(load(text)) == {(11, 12), (12, 14)}


@pytest.mark.parametrize(
    ("text", "caution"),
    [
        ("from,to\na,b\nSource: survey, 2024\n", "too: 'Source: survey'"),
        ("from,to\n1-A,2-B\n1-A,01-Mar\n", "too: '01-Mar'"),
        ("from,to,Kontakte\na,b,0\nb,c,1\n", "is 0 are edges too"),
    ],
)
def test_rows_that_may_be_no_edges_are_pointed_out(text, caution, load):
    assert caution in load(text).reading.summary
