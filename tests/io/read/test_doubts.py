"""A file whose meaning is in doubt is refused, and the advice that it gets leads to the right problem."""

import shlex
from pathlib import Path

import openpyxl
import pytest

import wfcr

ROWS = [("OSS", "substation", 620, 0), ("A", "turbine", 0, 820), ("B", "turbine", 710, 905)]
ROWS += [("C", "turbine", 1430, 1010), ("D", "turbine", 90, 1640)]
CABLES = "name,capacity,price\nthin,1,300\nthick,3,450\n"
AMPERES = "name,ampacity,voltage,price\nthin,100,66,300\nthick,230,66,450\n"
OHMS = "name,capacity,price,resistance\nthin,1,300,0.2\nthick,3,450,0.1\n"
LOSSES = "scenarios: [[1, 50]]\nenergy_price: 0.06\n"


def table(row="{0},{1},{2},{3}", header="name,kind,x,y\n", place=lambda x, y: (x, y)):
    return header + "".join(row.format(name, kind, *place(x, y)) + "\n" for name, kind, x, y in ROWS)


def utm(x, y):
    return 500_000 + x, 6_000_000 + y


def solve(cli, flags="", farm=None, cables=CABLES, **others):
    for name, text in {"f.csv": farm or table(), "c.csv": cables, **others}.items():
        Path(name.replace("_", ".")).write_text(text, encoding="utf-8")
    Path("r.json").unlink(missing_ok=True)
    status, _, said = cli("solve", "f.csv", "--cables", "c.csv", *shlex.split(flags), "--out", "r.json")
    return said if status else wfcr.read_result("r.json").cost


@pytest.mark.parametrize(
    "files",
    [
        {"farm": table("{0},{1},{2} m,{3} m")},
        {"farm": table("{0},{1},{2} m,{3} m", header="")},
        {"farm": table("{0},{2} m,{3} m", header=""), "flags": "--column x=2 --column y=3 --column name=1"},
        {"farm": table("{0},{1},{2}E,{3}N", place=utm)},
        {"farm": table(header="name,kind,x (m),y (m)\n,,m,m\n")},
        {"farm": table(header="", place=utm), "flags": "--crs EPSG:25832"},
        {"farm": table().replace("A,turbine", "A,Floating turbine platform")},
        {"farm": table("{0},{1},{2},{3},0", "name,kind,x,y,Water depth (mLAT)\n")},
        {"cables": "name,capacity,Price (2024 USD/m)\nthin,1,300\nthick,3,450\n"},
        {"cables": "name,capacity,Price (M€/km)\nthin,1,0.3\nthick,3,0.45\n"},
        {"cables": "name,rating,price\n,MW,2024 €/m\nthin,9,300\nthick,25,450\n", "flags": "--rating 8"},
        {"cables": AMPERES.replace("66", "38/66 (72.5) kV"), "flags": "--rating 8"},
        {"cables": OHMS.replace("resistance", "Resistance (Ω/km at 20 °C)")},
    ],
)
def test_ordinary_notation_is_read(files, cli):
    assert solve(cli, **files) == pytest.approx(solve(cli))


@pytest.mark.parametrize(
    ("files", "remedy"),
    [
        ({"farm": table(place=lambda x, y: (500 + x / 1000, 6000 + y / 1000))}, "--unit km"),
        (
            {"farm": table("{0},{1},{3},{2}", "", utm), "flags": "--crs EPSG:25832"},
            "--column x=4 --column y=3 --column name=1 --column kind=2",
        ),
        ({"farm": table().replace("A,turbine", "A,MM92")}, "--kind MM92=turbine"),
        ({"farm": table("{0},S,{2},{3}", "name,class,x,y\n").replace("OSS,S", "OSS,")}, "--column kind="),
        ({"farm": table("{0},{1},{2},{3},8000", "name,kind,x,y,rating\n")}, "--rating-unit kW"),
        ({"cables": AMPERES + "low,900,33,100\n", "flags": "--rating 8"}, "--voltage 66"),
        (
            {"cables": AMPERES.replace("ampacity", "I buried"), "flags": "--rating 8"},
            "--cable-column 'ampacity=I buried'",
        ),
        (
            {
                "cables": "name,turbines,ampacity,voltage,price\na,2,100,66,300\nb,5,230,66,450\n",
                "flags": "--rating 8",
            },
            "--cable-column ampacity=ampacity",
        ),
    ],
)
def test_a_refusal_names_the_flag_that_settles_it(files, remedy, cli):
    assert remedy.split()[0] in solve(cli, **files)
    settled = files | {"flags": f"{files.get('flags', '')} {remedy}"}
    assert solve(cli, **settled) == pytest.approx(solve(cli))


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"farm": table().replace("B,turbine", "B,")}, "line 4: point B has no kind"),
        ({"farm": "E,turbine,5,700\n" + table()}, "line 1: this row has figures, but stands above"),
        ({"farm": table().replace(",905", ",100905")}, "--far-nodes"),
        ({"farm": table("{0},{1},{2},{3},2", "name,kind,x,y,Power\n")}, "power (MW)"),
        ({"farm": table(header="name,kind,x (m),y (m)\n,,km,km\n")}, "names another unit"),
        ({"farm": table('{0},{1},"7.{2}, 55.{3}"', "name,kind,place\n")}, "one cell"),
        ({"farm": table("{0},54.{2},3.{3}", ""), "flags": "--crs EPSG:4326"}, "which coordinate comes first"),
        ({"cables": CABLES.replace("450", "450000")}, "per km"),
        ({"cables": "name,capacity,price\nthin,9,300\nthick,26,450\n", "flags": "--rating 8"}, "(MW)"),
        ({"cables": "name,rating,price\nthin,400,300\nthick,660,450\n", "flags": "--rating 8"}, "(A)"),
        ({"cables": OHMS.replace("0.2", "247")}, "mΩ/km"),
        ({"cables": AMPERES, "flags": "--rating 8 --voltage 132"}, "none fits"),
        ({"cables": OHMS, "l_yaml": LOSSES.replace("0.06", "60"), "flags": "--losses l.yaml"}, "energy_unit"),
        (
            {"cables": OHMS, "l_yaml": LOSSES + "voltage: 33", "flags": "--losses l.yaml --voltage 66"},
            "33 kV",
        ),
        (
            {"cables": OHMS, "l_yaml": LOSSES, "flags": "--losses l.yaml --voltage 66 --rating 3"},
            "3 MW gives",
        ),
        ({"o_csv": "x,y\n5e5,6e6\n5e5,6.1e6\n6e5,6e6\n", "flags": "--obstacles o.csv"}, "km from the farm"),
        ({"farm": table() + "Alma,obstacle,300,400\n"}, "--buffer"),
    ],
)
def test_what_changes_the_answer_is_refused(files, cause, cli):
    assert cause in solve(cli, **files)


def test_a_stated_unit_is_believed(cli):
    per_kwh = solve(cli, "--losses l.yaml", cables=OHMS, l_yaml=LOSSES)
    per_mwh = LOSSES.replace("0.06", "60") + "energy_unit: MWh"
    assert solve(cli, "--losses l.yaml", cables=OHMS, l_yaml=per_mwh) == pytest.approx(per_kwh)
    tiny = table(place=lambda x, y: (x / 100, y / 100))
    assert solve(cli, "--unit m", tiny) == pytest.approx(solve(cli) / 100)
    assert solve(cli, "--far-nodes", table().replace(",905", ",100905")) > 3e7


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("lat,,lon,", "55.{0},N,7.{1},W"),
        ("Latitude,,,Longitude,,", "55,12.{0},N,7,40.{1},W"),
        ("lat deg,lat min,N/S,lon deg,lon min,E/W", "55,12.{0},N,7,40.{1},W"),
    ],
)
def test_the_parts_of_an_angle_may_have_cells_of_their_own(header, row, tmp_path):
    rows = [f"{kind},{row.format(f'2{k}', f'6{k * k}')}" for k, kind in enumerate(["oss", "wtg", "wtg"])]
    (tmp_path / "f.csv").write_text("\n".join([f"kind,{header}", *rows]))
    assert wfcr.read(tmp_path / "f.csv", capacity=2).crs == "EPSG:32629"


def test_transformers_are_no_cables(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Array"
    for row in [("ref", "kV", "I", "rate"), ("thin", 66, 230, 300)]:
        book.active.append(row)
    transformers = book.create_sheet("Transformers")
    for row in [("name", "rating (MVA)", "cost"), ("X1", 90, 1400)]:
        transformers.append(row)
    book.save(cables := tmp_path / "c.xlsx")
    (farm := tmp_path / "f.csv").write_text(table())
    with pytest.raises(wfcr.InputError, match=r"'Array'.*--cable-sheet"):
        wfcr.read(farm, cables, ratings=8)
    columns = {"ampacity": "I", "price": "rate", "name": "ref"}
    assert (
        wfcr.read(farm, cables, ratings=8, cable_sheet="Array", cable_columns=columns).cables[0].name
        == "thin"
    )


def test_a_schedule_with_numbers_an_export_cable_and_an_unknown_type(cli):
    solve(cli)
    problem = wfcr.read("f.csv", "c.csv")
    rows = "".join(f"IAC-{name},{name},OSS,thick\n" for name in "ABCD")
    Path("s.csv").write_text(f"Cable,From,To,Type\n{rows}EC-1,OSS,Landfall,export\n")
    with pytest.warns(wfcr.InputWarning, match="left out the cable from OSS to Landfall"):
        assert {link.cable for link in wfcr.evaluate(problem, "s.csv").links} == {"thick"}
    Path("s.csv").write_text("Cable,From,To,Type\n" + rows.replace("thick", "Thick-630"))
    with pytest.raises(wfcr.InputError, match=r"Thick-630.*--cheapest-cables"):
        wfcr.evaluate(problem, "s.csv")
    assert {link.cable for link in wfcr.evaluate(problem, "s.csv", cheapest_cables=True).links} == {"thin"}
