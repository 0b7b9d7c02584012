import bz2
import gzip
import hashlib
import lzma
import re
from decimal import Decimal

import numpy as np
import pytest

from io_formats import read
from io_formats._parsing.number_blocks import NumberBlock
from io_formats._parsing.source import Source
from rubis import ReadError
from tests.support.reading import refusal, saved

FILES = ["star.fgong", "star.gyre", "star.osc", "star.famdl", "planet.txt"]
SAVED_AS = {
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "latin-1": lambda text: text.replace("SYNTHETIC", "Modèle").encode("latin-1"),
    "padded title": lambda text: re.sub("(?i)(synthetic.{8})", "\\1\0\0", text, count=1),
    "tabs": lambda text: re.sub(" +", "\t", text),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n \n"),
    "lower case": str.lower,
    "d exponents": lambda text: re.sub(r"[Ee](?=[-+]\d)", "D", text),
    "decimal commas": lambda text: re.sub(r"(?<=\d)\.(?=\d)", ",", text),
    "no last newline": str.rstrip,
    "typography": lambda text: text.replace(" ", "\xa0").replace("-", "\u2212"),
    "fenced": lambda text: text + "```\n",
    "colours": lambda text: text.replace("\n", "\x1b[0m\n"),
    "gzip": lambda text: gzip.compress(text.encode(), 1),
    "bz2": lambda text: bz2.compress(text.encode(), 1),
    "xz": lambda text: lzma.compress(text.encode(), preset=0),
}


def fields(text):
    return NumberBlock(Source("text", text.encode()), 0)


def numbers(text):
    found = fields(text)
    return found.values(np.arange(found.count), "x").tolist()


@pytest.mark.parametrize("change", SAVED_AS)
@pytest.mark.parametrize("name", FILES)
def test_a_file_saved_otherwise_gives_the_same_model(samples, tmp_path, name, change):
    clean = read(samples / name)
    path = saved(tmp_path, SAVED_AS[change]((samples / name).read_text()))
    model = read(path)
    assert model.replace(provenance=clean.provenance) == clean
    assert model.provenance.format == clean.provenance.format
    assert model.provenance.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.0E+00-2.0E+00-3.0D-01", [1, -2, -0.3]),
        ("1.5-100 0.1+100-2.5-101", [1.5e-100, 1e99, -2.5e-101]),
        ("1.5-100.5 2.0-1000", [1.5, -100.5, 2, -1000]),
        ("+1. .5 1q2 7", [1, 0.5, 100, 7]),
        ("1,5;2,5\n3;4,0e1", [1.5, 2.5, 3, 40]),
        ('"1,5","2,5"', [1.5, 2.5]),
        ('"1.5","2.5"\n"3","4"', [1.5, 2.5, 3, 4]),
        ('"1","2"', [1, 2]),
        ("1.5,2.5,\n,,\n3,4", [1.5, 2.5, 3, 4]),
        ("1,2\n3,4", [1, 2, 3, 4]),
        ("1 # two, 3\n! 4\n5", [1, 5]),
        ("0." + "0" * 60 + "25", [2.5e-61]),
    ],
)
def test_spellings(text, expected):
    assert numbers(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2\n\n3 NaN\n", "line 3, column 2: x is 'NaN'"),
        ('"1,234.5",2', "line 1, column 1"),
        ("1 1_0\n", "line 1, column 2"),
        ("1 1e999\n", "not a finite number"),
        ("1,,3\n", "line 1, column 2: x is empty"),
        ("1.234,5;2\n", "ambiguous"),
    ],
)
def test_what_is_no_number(text, message):
    with pytest.raises(ReadError, match=message):
        numbers(text)


@pytest.mark.parametrize("decimals", [1, 9, 14, 15, 16, 18, 19, 22])
def test_conversion_is_exactly_that_of_python(decimals):
    random = np.random.default_rng(decimals)
    values = random.normal(size=9000) * 10.0 ** random.integers(-99, 99, 9000)
    values[1::50] *= 1e50
    # The second half lies as near as its digits allow to the middle between two doubles.
    middles = [(Decimal(v) + Decimal(np.nextafter(v, 0))) / 2 for v in values[:2000]]
    texts = [format(value, f".{decimals}E") for value in [*values, *middles, 0.0]]
    assert numbers(" ".join(texts)) == [float(text) for text in texts]


def test_a_tie_rounds_to_even():
    assert numbers(" 9.007199254740993E+15 9.007199254740995E+15" * 150) == [2**53, 2**53 + 4] * 150


@pytest.mark.parametrize("odd", ["1.5X+00", "1.5E+0x", "1.xE+00", "1.5E+00x", "1.5E*00"])
def test_one_bad_field_among_many_alike(odd):
    with pytest.raises(ReadError, match="line 301, column 1"):
        numbers("1.5E+00\n" * 300 + odd + "\n1.5E+00\n")


@pytest.mark.parametrize("cut", [2, 4, 9, 30, 5000])
@pytest.mark.parametrize("name", FILES)
def test_truncation(samples, tmp_path, name, cut):
    assert "truncated" in refusal(saved(tmp_path, (samples / name).read_bytes()[:-cut]))


@pytest.mark.parametrize(
    ("field", "message"),
    [
        ("NaN".rjust(16), "line 17, column 5: density is 'NaN'"),
        ("*" * 16, "line 17, .* asterisks|line 17, .*overflowed"),
    ],
)
def test_nan_and_stars_are_located(samples, tmp_path, field, message):
    lines = (samples / "star.fgong").read_text().split("\n")
    lines[16] = lines[16][:64] + field
    assert re.search(message, refusal(saved(tmp_path, "\n".join(lines))))


def test_a_short_row_is_located(samples, tmp_path):
    lines = (samples / "star.gyre").read_text().split("\n")
    lines[40] = lines[40][:-20]
    assert "line 41 has 18 values instead of 19" in refusal(saved(tmp_path, "\n".join(lines)))


@pytest.mark.parametrize("content", ["\x1c\n\x85\n1 2\n", '"\n2\n0 1\n1 1\n', "5 4e33 7e10 ;\n1\n"])
def test_odd_text_found_by_fuzzing(tmp_path, content):
    assert refusal(saved(tmp_path, content))


def test_a_missing_header_value_is_an_error():
    with pytest.raises(ReadError, match="L is missing"):
        fields("1 2").value(2, "L")
