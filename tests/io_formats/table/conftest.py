import pytest

from io_formats import read


@pytest.fixture
def parse(tmp_path):
    """Read a table of these columns, under this header."""

    def parse(header, *columns, separator=" ", end="", footer="", **options):
        rows = (
            separator.join(f"{v:.12g}" for v in row) + end for row in zip(*columns, strict=True)
        )
        (tmp_path / "model").write_text("\n".join([header, *rows, footer]))
        return read(tmp_path / "model", **options)

    return parse
