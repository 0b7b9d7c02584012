"""One small Earth, laid out in the ways that people lay tables out."""

import tracemalloc
import zipfile

import numpy as np
import pytest

from io_formats import read
from rubis import ReadError, RubisWarning
from tests.support.reading import refusal, saved

pytestmark = pytest.mark.filterwarnings("error")

KM = [0, 600, 1200, 2400, 3480, 3480, 4500, 5500, 6371]
KG_M3 = [13088.5, 13010, 12770.25, 11300, 9900, 5566, 5050, 4500, 3900]
HEAD = "r(km) rho(kg/m3)\n"
COLUMNS = "r=1:km,rho=2:kg/m3"


def rows(form="{} {}", **between):
    """`between` has lines to put above some rows, as in row5="mantle"."""
    lines = (form.format(r, rho) + "\n" for r, rho in zip(KM, KG_M3, strict=True))
    above = (between.get(f"row{k}") for k in range(len(KM)))
    return "".join(f"{a}\n{line}" if a else line for a, line in zip(above, lines, strict=True))


def assert_is_the_earth(model):
    assert (model.r / 1e5).tolist() == KM
    np.testing.assert_allclose(model.density * 1e3, KG_M3, rtol=1e-14)


def swapped(text, old=",.", new=".,"):
    return text.translate(str.maketrans(old, new))


NAMED_ONCE = "core" + rows(",{},{}").replace(",3480,5566", "mantle,3480,5566")
LAYOUTS = {
    "long rows": "r(km) "
    + "".join(f"c{k} " for k in range(400))
    + "rho(kg/m3)\n"
    + rows("{}" + " 5.000000000000000000e-01" * 400 + " {}"),
    "layer names": HEAD + rows(row0="inner-core", row2="outer core", row5="mantle", row7="d410"),
    "a name with a number": HEAD + rows(row2="Layer no. 2", row5="the 660 km jump"),
    "names before some rows": HEAD + rows().replace("3480 5566", "lower mantle 3480 5566"),
    "names after some rows": HEAD + rows().replace("5566", "5566 lower mantle"),
    "names of any length first": "layer " + HEAD + rows("core {} {}").replace("core 5", "a b 5"),
    "names in cells": "r(km),layer,rho(kg/m3)\n" + rows("{},Layer 2-b,{}").replace("r 2", "", 3),
    "repeated headings": HEAD + rows(row4=HEAD.strip()),
    "rules": HEAD + rows(row0="----- -----", row5="=====") + "-----\n",
    "footnotes": HEAD + rows() + "Mass= 5.97e24 kg\nSource: our fit (1981), table 2\n",
    "numbers above the headings": "MODEL 1 9 1.0\n" + "ENV 1 3.6 0.9\n" * 4 + HEAD + rows(),
    "brackets": "#[  r (km) ] [rho (kg/m3)]\n" + rows(),
    "numbered brackets": "# [01 Radius (km)]  [02 Density (kg/m3)]\n" + rows(),
    "a keyword": "COLUMNS " + HEAD + rows(),
    "units in words": "radius in km;density in kg/m3\n" + rows("{};{}"),
    "superscripts": "r (10\xb3 m),rho (kg m\u207b\xb3)\n" + rows("{},{}"),
    "KEPLER": "# grid  cell outer radius  cell Y_e  cell density\n"
    "# unit                 km                 kg/m**3\n" + rows("1: {} --- {}"),
    "an empty column": "r(km),note,rho(kg/m3),more\n" + rows("{},,{},"),
    "tabs and an empty cell": "r(km)\ta\trho(kg/m3)\n"
    + rows("{}\t1\t{}").replace("\t1\t", "\t\t", 2),
    "an error in an unused cell": "r(km),a,rho(kg/m3)\n" + rows("{},#N/A,{}"),
    "Markdown": "| r (km) | rho (kg/m3) |\n|---|---|\n" + rows("| {} | {} |"),
    "LaTeX": "r (km) & rho (kg/m3) \\\\\n\\hline\n" + rows("{} & {} \\\\"),
    "thousands commas": HEAD + rows("{:,} {:,}"),
    "thousands in quotes": "r(km),rho(kg/m3)\n" + rows('"{:,}","{:,}"'),
    "thousands points": "r(km);rho(kg/m3)\n" + swapped(rows("{:,};{:,}")),
    "thousands blanks": "r(km)\trho(kg/m3)\n" + swapped(rows("{:,}\t{:,}"), ",.", " ,"),
    "thousands apostrophes": HEAD + swapped(rows("{:,} {:,}"), ",", "'"),
    "decimal commas": HEAD + swapped(rows()),
    "mostly words": "a r(km) b rho(kg/m3) c d\n" + rows("x {} y {} z w"),
    "a remark in some rows": "a r(km) rho(kg/m3) b\n" + rows("x {} {}").replace("00\n", "00 y\n"),
    "a long header": "Note 1: see the text, which is long.\n" * 900 + HEAD + rows(),
    "a long footnote": HEAD + rows() + "# 1 2 3 4 5 6 7 8 9\n" * 900,
    "a name in the first row of a layer": "layer,r(km),rho(kg/m3)\n" + NAMED_ONCE,
    "dates": "r(km)\t\trho(kg/m3)\t\tday\n" + rows("{}\t\t{}\t\t2024-01-09"),
    "a title of four numbers": "1.0 2.0 3.0 4.0\n" + HEAD + swapped(rows("{:.1f} {:.2f}")),
    "blanks and commas": "r(km) a rho(kg/m3)\n" + rows("{:.1f}, 1.0 {:.2f}"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_does_not_change_the_model(tmp_path, layout):
    assert_is_the_earth(read(saved(tmp_path, LAYOUTS[layout])))


def test_without_headings_no_row_is_taken_for_them(tmp_path):
    assert_is_the_earth(read(saved(tmp_path, NAMED_ONCE), columns="r=2:km,rho=3:kg/m3"))
    assert_is_the_earth(read(saved(tmp_path, rows(row2="density step")), columns=COLUMNS))
    damaged = saved(tmp_path, rows().replace("13088.5", "l3088.5"))
    assert "line 1, column 2" in refusal(damaged, columns=COLUMNS)


def test_bracketed_names_can_be_asked_for_with_or_without_brackets(tmp_path):
    path = saved(tmp_path, "#[ Radius ] [Density]\n" + rows())
    assert "give --columns r=1,rho=2 if they are in cgs" in refusal(path)
    assert_is_the_earth(read(path, columns="r=Radius:km,rho=[Density]:kg/m3"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("6371 5.5\n1 2\n3 4\n" + HEAD + rows(), "line 1 holds numbers .* taken as a title"),
        (HEAD + rows() + "Total 27531\n", "line 11 holds numbers .* left out"),
        ("a " + HEAD + rows("1 {} {}", row5="660 km jump"), "line 7 holds numbers"),
        (HEAD + rows(row5="Layer 2"), "line 7 holds numbers .* left out"),
    ],
)
def test_a_line_that_might_be_a_row_is_left_out_with_a_warning(tmp_path, text, message):
    with pytest.warns(RubisWarning, match=message):
        assert_is_the_earth(read(saved(tmp_path, text)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + rows() + HEAD + rows(), "out of order"),
        (HEAD + rows().replace("600 ", "6OO "), "line 3, column 1"),
        (HEAD + rows().replace("1200 ", "l200 "), "line 4, column 1"),
        (HEAD + rows().replace("600 13010", "6OO 13O1O"), "line 3, column 1"),
        (HEAD + rows().replace("600 13010", "600"), "line 3 has 1 values"),
        (HEAD + rows("{} {} Fe").replace("13010", "13010 7"), "line 3 has 4 values"),
        (HEAD + rows().replace("13010", "13010,5"), "13010,5 in line 3 and 13088.5 in line 2"),
        ("r(km),rho(kg/m3)\n" + rows("{},{}").replace("13010", "13,010"), "line 3 has 3 values"),
        (HEAD + swapped(rows("{:,} 5")), "out of order.* if it means 1274"),
    ],
)
def test_what_is_damaged_or_mixed_is_refused(tmp_path, text, message):
    with pytest.raises(ReadError, match=message):
        read(saved(tmp_path, text))


def test_commas_before_three_digits(tmp_path):
    def central_density(text):
        return read(saved(tmp_path, "r(km) rho(g/cm3)\n" + text)).central_density

    with pytest.warns(RubisWarning, match="13,088 in line 2 is taken as 13.088.* could be 13088"):
        assert central_density("0 13,088\n3000 9,900\n6371 3,900\n") == 13.088
    assert central_density("0 13,088\n3000 10\n6371 3,900\n") == 13.088
    assert central_density("0,000 13,088\n3000 9,900\n6371 3,900\n") == 13.088
    assert central_density("0 13,09\n956 9,900\n1.274 3,900\n") == 13.09
    assert read(saved(tmp_path, HEAD + "0 13,088\n956 9,900\n1,274 3,900\n")).radius == 1.274e8
    with pytest.warns(RubisWarning, match="is taken as 13088.* could be 13.088"):
        model = read(saved(tmp_path, HEAD + "0.0 13,088\n3000.5 9,900\n6371.0 3,900\n"))
    assert model.central_density == pytest.approx(13.088, rel=1e-14)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("centre", ["0", "-1", "1e-99", "1e99", "---", "nan", '""'])
def test_a_placeholder_at_the_centre_is_left_out(tmp_path, centre, order):
    lines = [f"0 {centre}\n", *(f"{r} {13 - r * r / 5e6}\n" for r in range(500, 6001, 500))]
    model = read(saved(tmp_path, "r(km) rho(g/cc)\n" + "".join(lines[::order])))
    assert model.central_density == pytest.approx(13, rel=1e-12)
    assert "placeholders left out" in model.provenance.repairs[0]


def test_a_placeholder_elsewhere_is_refused(tmp_path):
    assert "line 3, column 2" in refusal(saved(tmp_path, HEAD + "0 -\n600 -\n900 5\n6371 4\n"))


def test_a_spreadsheet_is_to_be_saved_as_csv(tmp_path):
    members = {"xl/workbook.xml": "", "mimetype": "application/vnd.oasis.opendocument.spreadsheet"}
    for name, content in members.items():
        with zipfile.ZipFile(tmp_path / "book", "w") as archive:
            archive.writestr(name, content)
        assert "save the sheet as CSV" in refusal(tmp_path / "book")
    old = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600) + "Workbook".encode("utf-16-le")
    assert "save the sheet as CSV" in refusal(saved(tmp_path, old))


@pytest.mark.parametrize("head", ["r(km),rho(g/cc),a,b", "R_CM,RHO_GCC,P_CGS,T_K"])
def test_quoted_cells_take_no_more_memory_than_their_numbers(tmp_path, head):
    path = saved(tmp_path, head + "\n" + '"1","1","1","1"\n' * 30_000)
    refusal(path)  # imports
    tracemalloc.start()
    try:
        refusal(path)
        assert tracemalloc.get_traced_memory()[1] < 16 * path.stat().st_size
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "text",
    ["1 " * 5001 + "\n" + "1 " * 5001, rows() + "1 " * 600_000, "1 2\n" * 2_010_000],
    ids=["columns", "characters", "rows"],
)
def test_limits(tmp_path, text):
    assert "limit" in refusal(saved(tmp_path, text), columns=COLUMNS)
