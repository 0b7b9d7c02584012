import gzip
import shutil

import pytest

from io_formats import expand


@pytest.mark.parametrize("name", ["models", "uncompressed files", "not enough memory"])
def test_what_a_folder_stands_for_does_not_depend_on_its_name(samples, tmp_path, name):
    (folder := tmp_path / name).mkdir()
    shutil.copy(samples / "star.gyre", folder / "star10.gyre")
    (folder / "star9.gz").write_bytes(gzip.compress((samples / "star.gyre").read_bytes())[:-99])
    (folder / "notes.txt").write_text("Dear colleague,\n")
    (folder / "plot.py").write_text("a1 = 0\nradius, b = f(x)\nc = g(a, 1, 2, b)\nd2 = 3\n")
    shutil.copy(samples / "structures.py", folder)
    (folder / "howto.md").write_text("Write such a file:\n\n    indices = [1.5, 3.0]\n")
    (folder / "header.py").write_text('KEYS = ["star_age", "num_zones", "Teff"]\nprint(KEYS)\n')
    (folder / "empty").touch()
    assert [path.name for path in expand(folder)] == ["star9.gz", "star10.gyre"]
