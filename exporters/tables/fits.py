"""The table of `Model1D.to_table` or `Model2D.to_table`, as a FITS binary table."""

import io
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from exporters._common.output import Output
from exporters.tables.header import table_for_file
from rubis import ExportError, Model1D, Model2D
from rubis.common.fits_table import LONG_STRING_CARD

# The keywords of the texts in `meta`. They have at most eight characters, since not every reader
# can continue a long string under a HIERARCH keyword. A list gets a number after its keyword.
_KEYWORDS = {
    "warnings": "WARN",
    "notes": "NOTE",
    "provenance": {
        "path": "SRCPATH",
        "format": "SRCFMT",
        "variant": "SRCVAR",
        "sha256": "SRCSHA",
        "header": "SRCHEAD",
        "G_origin": "GORIGIN",
        "repairs": "REPA",
        "warnings": "SRCW",
        "origin": {"path": "ORGPATH", "format": "ORGFMT", "variant": "ORGVAR", "sha256": "ORGSHA"},
    },
}
_LONGEST_LIST = 9999  # four letters and four digits fill a keyword
_TEXT_PER_CARD = 67  # 80 columns, less 10 for the keyword, two quotes and the & that continues it


def render(
    model: Model1D | Model2D, paths: tuple[Path, ...], *, angles: int | None = None
) -> Output:
    """Return the FITS file. `angles` is the number of colatitudes of a 2D model."""
    from astropy.io import fits

    table, notes = table_for_file(model, angles)
    meta = dict(table.meta)
    hdus = [fits.PrimaryHDU(), _binary_table(table.columns)]
    if isinstance(model, Model2D):
        # These are image extensions, because astropy warns when a file has a second table.
        surface = meta.pop("photosphere")
        del surface["theta"]
        if "flux_origin" in surface:
            meta["flux_origin"] = surface.pop("flux_origin")
        hdus.append(_image("THETA", meta.pop("theta")))
        hdus += [_image(f"PHOTOSPHERE_{name.upper()}", values) for name, values in surface.items()]
    cards = [_text_cards(*LONG_STRING_CARD)]
    for column, species in meta.pop("species").items():
        cards.append(_text_cards(f"TCOMM{table.colnames.index(column) + 1}", species))
    cards += _cards(meta, _KEYWORDS)
    hdus[1].header.extend(map(fits.Card.fromstring, cards), strip=False)
    for hdu in hdus:
        hdu.add_checksum(when="checksum")  # with no date, so a model always gives the same bytes
    buffer = io.BytesIO()
    fits.HDUList(hdus).writeto(buffer, output_verify="exception")
    return Output([buffer.getvalue()], notes)


def _binary_table(columns: Mapping[str, Any]) -> Any:
    """Return the extension MODEL. A field that varies with the angle is a vector column."""
    from astropy.io import fits

    if len(columns) > 999:
        raise ExportError(f"FITS holds 999 columns, and this model needs {len(columns)}: use hdf5")
    described = [
        fits.Column(key, f"{values[0].size}D", _fits_unit(values) or None, array=np.asarray(values))
        for key, values in columns.items()
    ]
    return fits.BinTableHDU.from_columns(described, name="MODEL")


def _image(name: str, values: Any) -> Any:
    """Return an image extension that holds an array, with its unit."""
    from astropy.io import fits

    image = fits.ImageHDU(np.asarray(values), name=name)
    if unit := _fits_unit(values):
        image.header["BUNIT"] = unit
    return image


def _fits_unit(values: Any) -> str:
    """Return the unit of a quantity as FITS spells it, or an empty string for a plain number."""
    unit = getattr(values, "unit", None)
    if unit is None:
        return ""
    # FITS has no dyne. Astropy would write a scaled pascal, and erg/cm3 is the same unit.
    return "erg cm-3" if unit == "dyn/cm2" else str(unit.to_string("fits"))


def _cards(meta: Mapping[str, Any], keywords: Mapping[str, Any]) -> Iterator[str]:
    """Yield the header cards for a table's `meta`, under `keywords` or else in capitals."""
    for name, value in meta.items():
        keyword = keywords.get(name, name.upper())
        if isinstance(value, dict):
            yield from _cards(value, keyword)
        elif isinstance(value, list):
            for number, text in enumerate(value[:_LONGEST_LIST], 1):
                yield _text_cards(f"{keyword}{number}", text)
        elif isinstance(value, str):
            yield _text_cards(keyword, value)
        else:
            yield _number_card(keyword, float(getattr(value, "value", value)), _fits_unit(value))


def _number_card(keyword: str, value: float, unit: str) -> str:
    """Return a card with all the digits of a number, which astropy would cut to 20 characters."""
    start = f"{keyword:8}= " if len(keyword) <= 8 else f"HIERARCH {keyword} = "
    # FITS has no infinity or NaN in a header.
    digits = f"{value:.16E}" if math.isfinite(value) else f"'{value}'"
    return start + digits + (f" / [{unit}]" if unit else "")


def _text_cards(keyword: str, text: str) -> str:
    """Return the cards for a text, continued as needed. `header_line` has escaped its quotes."""
    pieces = [text[at : at + _TEXT_PER_CARD] for at in range(0, len(text), _TEXT_PER_CARD)] or [""]
    if text.endswith("&"):  # a final & would announce a continuation, so give it one
        pieces.append("")
    starts = [f"{keyword:8}= ", *["CONTINUE  "] * (len(pieces) - 1)]
    ends = [*["&"] * (len(pieces) - 1), ""]
    return "".join(
        f"{start}'{piece}{end}'".ljust(80)
        for start, piece, end in zip(starts, pieces, ends, strict=True)
    )
