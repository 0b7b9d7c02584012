"""What every FITS table that we write has in common."""

import io
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from astropy.table import Table

# A string of more than 68 characters goes on in CONTINUE cards. This keyword and value declare that
# convention, which astropy uses without declaring it. They are harmless in a header that has no
# long string, so every table gets them.
LONG_STRING_CARD = ("LONGSTRN", "OGIP 1.0")


def fits_bytes(table: "Table") -> bytes:
    """Return the FITS file that astropy writes for a table, with its long strings declared.

    The table itself is not changed.
    """
    declared = table.copy(copy_data=False)
    declared.meta = dict([LONG_STRING_CARD]) | dict(table.meta)
    content = io.BytesIO()
    declared.write(content, format="fits")
    return content.getvalue()
