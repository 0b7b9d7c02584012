"""BASTA's XML list: a ``mode`` element for each mode, with its order, degree and frequency."""

import re
from xml.parsers import expat

from io_formats._parsing.source import Source
from io_formats.observed.sheet import Sheet
from io_formats.table.columns import Heading
from rubis import ReadError

_VALUES = {"order": 0, "degree": 1, "frequency": 2}  # the column of each element's value
_ERRORS = {"error": (3, 4), "error_plus": (3,), "error_minus": (4,)}  # attributes of the frequency


def is_xml(source: Source) -> bool:
    return bool(re.match(rb"\s*<(?:\?xml|!|frequencies)", source.text[:200]))


def basta_sheet(source: Source) -> Sheet:
    """Take the modes of the file as rows of n, l, the frequency, and its upper and lower error."""
    if b"<!DOCTYPE" in source.text:  # its entities could expand without bound
        raise ReadError("a list of frequencies in XML needs no DOCTYPE: remove it")
    sheet, units = Sheet(width=5), set()
    parser = expat.ParserCreate("utf-8")  # which `Source.text` is, whatever the file declares

    def start(element: str, attributes: dict[str, str]) -> None:
        if element == "mode":
            sheet.rows.append([""] * sheet.width)
            sheet.places.append(f"the mode at line {parser.CurrentLineNumber}")
        elif element in _VALUES and sheet.rows:
            sheet.rows[-1][_VALUES[element]] = attributes.get("value", "")
            if element == "frequency":
                units.add(attributes.get("unit", ""))
                for name in attributes.keys() & _ERRORS.keys():
                    for column in _ERRORS[name]:
                        sheet.rows[-1][column] = attributes[name]

    parser.StartElementHandler = start
    try:
        parser.Parse(source.text.strip(b"\0\x1a"), True)
    except expat.ExpatError as error:
        raise ReadError(
            f"line {error.lineno}: the XML is cut or damaged ({expat.ErrorString(error.code)})"
        ) from None
    if not units:
        raise ReadError("this XML is not BASTA's list: it has no mode with a frequency")
    if len(units) > 1:
        raise ReadError(f"the frequencies are in several units, {sorted(units)}: use one")
    names = ("order", "degree", "frequency", "error_plus", "error_minus")
    sheet.headings = [Heading(name, min(units) if name == "frequency" else "") for name in names]
    return sheet
