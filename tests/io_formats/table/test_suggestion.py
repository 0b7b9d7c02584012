"""Following the --columns that we suggest must give the body that the table was written from."""

import re

import numpy as np
import pytest

from io_formats import read
from rubis import ReadError, RubisWarning
from sample_models import structures

pytestmark = pytest.mark.filterwarnings("ignore::rubis.RubisWarning")

BODIES = {
    "star": structures.star(),
    "planet": structures.planet(),
    "rotating": structures.star(rotating=True),
}
FORMS = {"": lambda values: values, "log": np.log10, "ln": np.log}
FIELDS = {"r": "r", "rho": "density", "P": "pressure", "m": "m", "T": "temperature", "G1": "gamma1"}


def suggested(message):
    return re.search(r"give --columns (\S+) if", str(message))[1]


def write_table(parse, body, header, layout, step=1):
    """`layout` says what each column holds, as in "r log:rho". The centre is left out."""
    columns = []
    for item in layout.split():
        form, _, name = item.rpartition(":")
        columns.append(FORMS[form](getattr(body, FIELDS[name])[1:][::step]))
    return lambda **options: parse(header, *columns, **options)


def assert_is(model, body, layout):
    for item in layout.split():
        field = FIELDS[item.rpartition(":")[2]]
        found = getattr(model, "enclosed_mass" if field == "m" else field)
        np.testing.assert_allclose(found[1:], getattr(body, field)[1:], rtol=1e-8)


@pytest.mark.parametrize(
    ("body", "header", "layout", "step"),
    [
        ("star", "r rho P Gamma1", "r rho P G1", 1),
        ("planet", "T P rho r m", "T P rho r m", -1),
        ("planet", "r rho", "r rho", 1),
        ("star", "MASS RADIUS PRESSURE DENSITY", "log:m log:r log:P log:rho", 1),
        ("star", "radius density pressure temp gamma_1", "ln:r ln:rho ln:P ln:T G1", -1),
        ("rotating", "r rho P T", "r ln:rho ln:P T", 1),
        ("planet", "r rho P", "r rho log:P", 1),
        ("star", "r rho", "log:r log:rho", 1),
        ("star", "r rho T", "r log:rho log:T", 1),
        ("star", "logR logRho logP Gamma1", "log:r log:rho log:P G1", -1),
        ("star", "r log10(rho) ln(P) log_T", "r log:rho ln:P log:T", 1),
    ],
)
def test_the_suggestion_gives_the_body(parse, body, header, layout, step):
    read_table = write_table(parse, BODIES[body], header, layout, step)
    with pytest.raises(ReadError) as refusal:
        read_table()
    assert_is(read_table(columns=suggested(refusal.value)), BODIES[body], layout)


def test_positive_logarithms_of_the_density_are_told_by_the_structure(parse):
    x = np.linspace(0, 1, 60)
    r, density = 7e8 * x, 4e6 * (1 - 0.9 * x**2)
    mass = 4 * np.pi * 4e6 * r**3 * (1 / 3 - 0.9 * x**2 / 5)
    with pytest.raises(ReadError, match="--columns r=1,logrho=2,m=3 if"):
        parse("r rho m", r, np.log10(density), mass)


def test_adding_a_column_that_was_left_out_loses_no_other(parse):
    body, layout = BODIES["star"], "r rho log:P G1"
    read_table = write_table(parse, body, "r(cm) rho(g/cm3) logP Gamma1", layout)
    with pytest.warns(RubisWarning, match="logP.*left out") as caught:
        read_table()
    assert_is(read_table(columns=suggested(caught[0].message)), body, layout)


def test_logarithms_with_their_units_need_no_option(parse):
    body, layout = BODIES["star"], "log:r ln:rho"
    assert_is(
        write_table(parse, body, "log(r/cm),ln rho (g/cm3)", layout)(separator=","), body, layout
    )


def test_what_the_header_does_not_tell_is_left_to_fill_in(parse):
    read_table = write_table(parse, BODIES["star"], "size rho(stone) Gamma1", "r rho G1")
    with pytest.raises(ReadError, match="--columns r=COLUMN,rho=2:UNIT,gamma1=3 with its number"):
        read_table()


@pytest.mark.parametrize("name", ["gamma1_column_not_offered.txt", "log_columns.txt"])
def test_real_layouts(shared, name):
    with pytest.raises(ReadError) as refusal:
        read(shared / "faults" / name)
    model = read(shared / "faults" / name, columns=suggested(refusal.value))
    assert model.central_density == pytest.approx(36.543, rel=1e-3)  # the first row of the former
    assert model.pressure[0] == pytest.approx(7.3938e16, rel=1e-3)
    assert (model.gamma1 if "gamma1" in name else model.enclosed_mass) is not None


def test_a_few_layers_are_told_to_give_shells(parse):
    layers = ("r(km) rho(g/cm3)", [3480, 6371], [11, 4.4])
    with pytest.raises(ReadError, match="give --shells"):
        parse(*layers)
    mass = 4e15 * np.pi / 3 * (11 * 3480**3 + 4.4 * (6371**3 - 3480**3))
    assert parse(*layers, shells=True).mass == pytest.approx(mass)
