"""Every row of ../shared/reference/checks.tsv and seismology.tsv, through the command."""

import pytest

from io_formats import read
from tests.support.checks import rows, run_row

# This row quotes GYRE, whose unit of frequency takes the radius of the photosphere. `eigenvalue`
# takes the outermost radius, as ../shared/design.md defines it, and the file has an atmosphere.
GYRES_UNIT = "mode.eigenvalue=46.726848"
ROWS = rows("checks.tsv") + rows("seismology.tsv")


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['group']}: {row['arguments']}")
def test_reference_check(row, shared, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(shared)
    if GYRES_UNIT in row["must give"]:
        model = read(row["arguments"].split()[0])
        ours = 46.726848 * (model.radius / model.photosphere) ** 1.5
        row = {**row, "must give": row["must give"].replace(GYRES_UNIT, f"mode.eigenvalue={ours}")}
    run_row(row, capsys, tmp_path)
