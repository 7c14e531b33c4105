"""Which rows add up, and how numbers are spelt."""

import pytest

from stochfire.errors import FileError


@pytest.mark.parametrize(
    ("text", "column", "options", "expected"),
    [
        ("1 2 3\n2 1 4\n1 2 5\n1 2 6\n", "weight", {}, 18),
        ("1 2 3\n2 1 3\n2 3 7\n3 2 7\n", "weight", {}, 3),
        ("1 2 3\n2 1 3\n2 3 7\n3 2 7\n", "weight", {"mirrored": False}, 6),
        ("1 2 3\n2 1 3\n2 3 7\n3 2 7\n", "weight", {"directed": True}, 3),
        ("1 2 8\n2 1 9\n", "weight", {}, 17),
        ("1 2 8\n2 1 9\n", "weight", {"mirrored": True}, 9),
        ("id,from,to,W\n7,1,2,3\n9,2,1,3\n", "w", {}, 3),
        ("1 2\n2 1\n1 2\n2 3\n", "contacts", {}, 3),
        ("t i j\n20 1 2\n40 2 1\n", "contacts", {}, 2),
        ("t i j\n20 1 2\n20 2 1\n40 1 2\n40 2 1\n", "contacts", {}, 2),
        ("from,to,date,n\n1,2,2024-01-01,5\n2,1,2024-01-02,5\n", "n", {}, 10),
        ("1 2 1700000000\n2 1 1700000020\n", "contacts", {}, 2),
        ("0 0 0\n0 0 4\n0 4 0\n", "weight", {}, 4),
        ("0 0 0\n0 0 0\n0 4 0\n", "weight", {}, 4),
        ("% sym\n2 1 4\n", "weight", {"directed": True}, 4),
        ("1 2 {'weight': np.float64(2.5)}\n", "weight", {}, 2.5),
    ],
)
def test_rows_add_up_but_never_count_twice(text, column, options, expected, load, totals):
    assert totals(load(text, **options), column)[1, 2] == expected


def test_partly_mirrored_weights_are_in_doubt_only_when_used(load, totals):
    text = "from,to,p\n1,2,0.5\n2,1,0.5\n2,3,0.1\n"
    assert load(text).num_edges == 2
    with pytest.raises(FileError, match="--mirrored"):
        totals(load(text), "p")
    assert totals(load(text, mirrored=True), "p")[3, 2] == 0.1


@pytest.mark.parametrize(
    ("delimiter", "cells", "expected"),
    [
        (";", ["0,5", "1.200"], [0.5, 1200]),
        (";", ["1,234", "2"], [1.234, 2]),
        (";", ["0.5", "1.200"], [0.5, 1.2]),
        (";", ["1 234,5", "1,5E+01"], [1234.5, 15]),
        (",", ['"1,200"', "1.5"], [1200, 1.5]),
        (",", ['"0,125"', "3"], [0.125, 3]),
        (",", ["1.200", "1e-2"], [1.2, 0.01]),
        ("\t", ["5%", "12.5 %"], [0.05, 0.125]),
    ],
)
def test_numbers_as_they_are_spelt(delimiter, cells, expected, load, totals):
    rows = ["from", "to", "w"], ["a", "b", cells[0]], ["b", "c", cells[1]]
    sums = totals(load("\n".join(map(delimiter.join, rows))), "w")
    assert [sums["a", "b"], sums["b", "c"]] == expected


@pytest.mark.parametrize(
    ("cell", "message"),
    [("", "empty"), ("n/a", "not a number"), ("about 3", "not a number"), ("1.200", "--decimal")],
)
def test_a_bad_number_names_its_line_when_the_column_is_used(cell, message, load, totals):
    network = load(f"from;to;w\na;b;2\nb;c;{cell}\n")
    assert "line 3" in network.reading.summary
    with pytest.raises(FileError, match=rf"net\.txt, line 3: .*{message}"):
        totals(network, "w")


@pytest.mark.parametrize(("decimal", "expected"), [("point", 1.2), (",", 1200)])
def test_the_decimal_mark_can_be_given(decimal, expected, load, totals):
    assert totals(load("from;to;w\na;b;1.200\n", decimal=decimal), "w")["a", "b"] == expected


@pytest.mark.parametrize(
    ("cell", "seconds"),
    [("0:05:30", 330), ("26:00:00.5", 93600.5), ("1 days 02:00:00", 93600)],
)
def test_durations_are_counted_in_seconds(cell, seconds, load, totals):
    network = load(f"from,to,Duration\na,b,{cell}\nb,c,00:00:20\nb,a,00:01:00\n")
    assert totals(network, "duration")["a", "b"] == seconds + 60
    assert network.reading.format == "edges"


def test_a_duration_whose_unit_is_open_is_not_guessed(load, totals):
    with pytest.raises(FileError, match=r"line 3: .*hours:minutes:seconds"):
        totals(load("from,to,duration\na,b,0:05:30\nb,c,5:30\n"), "duration")
    assert "call it 'duration'" in load("from,to,talk\na,b,0:05:30\n").reading.summary


def test_a_column_of_percentages_may_have_some_signs(load, totals):
    sums = totals(load("from,to,risk (%)\na,b,5%\nb,c,10\n"), "risk (%)")
    assert (sums["a", "b"], sums["b", "c"]) == (0.05, 0.1)


def test_konect_times_need_not_be_dates(load, totals):
    assert totals(load("% sym positive\n1 2 1 20\n2 1 1 40\n"), "weight")[1, 2] == 2
