"""A cell or a heading is read only if all of it is understood."""

from pathlib import Path

import openpyxl
import pytest

import wfcr

pytestmark = pytest.mark.usefixtures("cli")
CABLES = [(3, 100)]


def read(text, **settings):
    Path("f.csv").write_text(text, encoding="utf-8")
    return wfcr.read("f.csv", **{"cables": CABLES} | settings)


def with_y(cell):
    return read(f"kind;x;y\nturbine;0;900\nsubstation;100;{cell}\n").substations[0, 1]


@pytest.mark.parametrize(
    ("cell", "value"),
    [("–700", -700), ("−700", -700), ("700 m", 700), ("700 (m)", 700), ("700 mN", 700), ("1 km", 1000)],
)
def test_what_is_understood(cell, value):
    assert with_y(cell) == value


@pytest.mark.parametrize(
    "cell", ["(700)", "700-", "[700]", "~700", "<700", "±700", "700%", "700?", "700 in", "700 S", "zone 700"]
)
def test_a_cell_with_more_in_it_is_refused(cell):
    with pytest.raises(wfcr.InputError, match="line 3: y is"):
        with_y(cell)


@pytest.mark.parametrize("cell", ["0.37M", "€0.37m", "0.37 MIO", "370k", "(370)", "370*"])
def test_a_price_keeps_its_million(cell):
    Path("c.csv").write_text(f"capacity,price (€/km)\n2,{cell}\n", encoding="utf-8")
    with pytest.raises(wfcr.InputError, match="line 2"):
        read("kind,x,y\nturbine,0,900\nsubstation,0,0\n", cables="c.csv")


@pytest.mark.parametrize("delimiter", ["\t", ";", ",", "|"])
def test_headings_of_two_words_are_not_split(delimiter):
    rows = [
        ["Kind", "Final Easting", "Final Northing", "Hub"],
        ["turbine", 0, 900, 120],
        ["substation", 0, 0, 9],
    ]
    text = "".join(delimiter.join(map(str, row)) + "\n" for row in rows)
    with pytest.raises(wfcr.InputError, match="--column x=HEADING"):
        read(text)
    with pytest.warns(wfcr.InputWarning, match="Hub"):
        assert read(text, columns={"x": "Final Easting", "y": "Final Northing"}).turbines.tolist() == [
            [0, 900]
        ]


def test_blanks_still_part_cells_that_have_decimal_commas():
    assert read("kind x y\nturbine 0,5 900,5\nsubstation 0,5 0,5\n").turbines.tolist() == [[0.5, 900.5]]


@pytest.mark.parametrize(
    ("headings", "settings"),
    [
        ("Latitude (°S),Longitude (°W)", {}),
        ("lat_s,lon_w", {}),
        ("South,West", {"columns": {"latitude": "South", "longitude": "West"}}),
        ("Lat (°S),Long (°W)", {"columns": {"y": 2, "x": 3}}),
    ],
)
def test_a_hemisphere_in_a_heading_counts(headings, settings):
    assert read(f"kind,{headings}\nturbine,33.01,72\nsubstation,33,72\n", **settings).crs == "EPSG:32719"
    with pytest.raises(wfcr.InputError, match="doubled"):
        read(f"kind,{headings}\nturbine,-33.01,-72\nsubstation,-33,-72\n", **settings)


def test_ratings_in_kilowatts():
    text, cables = "kind,x,y,rating\nturbine,0,900,4000\nsubstation,0,0,\n", [wfcr.Cable(rating=12, price=1)]
    with pytest.raises(wfcr.InputError, match="--rating-unit kW"):
        read(text, cables=cables)
    assert read(text, cables=cables, rating_unit="kW").ratings == (4,)
    with pytest.raises(wfcr.InputError, match="--column rating=HEADING"):
        read("kind,x,y\nturbine,0,900\nsubstation,0,0\n", cables=cables)


def test_link_lengths_in_another_unit_are_refused_unless_it_is_given():
    Path("l.csv").write_text("from,to,length\nA,S,0.95\n")
    with pytest.raises(wfcr.InputError, match=r"0.0011 times the straight lines.*--length-unit km"):
        read("name,kind,x,y\nA,turbine,0,900\nS,substation,0,0\n", link_lengths="l.csv")
    problem = read(
        "name,kind,x,y\nA,turbine,0,900\nS,substation,0,0\n", link_lengths="l.csv", length_unit="km"
    )
    assert problem.link_lengths[0, 1] == 950


def test_a_column_without_a_heading_can_be_picked_by_its_number():
    book = openpyxl.Workbook()
    for row in (["name", "x", "y"], ["A", 0, 900], ["B", 0, 0, "substation"]):
        book.active.append(row)
    book.save("f.xlsx")
    assert wfcr.read("f.xlsx", CABLES, columns={"kind": 4}).substation_names == ("B",)
    with pytest.raises(wfcr.InputError, match="there is no column '5'"):
        wfcr.read("f.xlsx", CABLES, columns={"kind": 5})
