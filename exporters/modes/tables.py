"""What the two files of our table of modes share."""

from dataclasses import replace
from typing import Any

from rubis.common.checksums import BLANK_SEAL
from rubis.modes._table import ModeTable


def table_for_file(modes: Any, seal: bool) -> ModeTable:
    """Take the table of some modes. With `seal`, its header has a blank place for a checksum."""
    table = ModeTable.of(modes)
    # The seal of a table that was read is that of its old file.
    meta = {key: value for key, value in table.meta.items() if key != "SEAL"}
    return replace(table, meta=meta | ({"SEAL": BLANK_SEAL} if seal else {}))
