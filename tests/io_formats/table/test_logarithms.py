"""Columns of logarithms, which look like plain values where they are all positive."""

import numpy as np
import pytest

from rubis import ReadError

R = np.linspace(0, 7e8, 40)
DENSITY = 4e6 * (1.001 - (R / R[-1]) ** 2)


@pytest.mark.parametrize(
    ("header", "logarithm"),
    [("r logRho", np.log10), ("r (cm) log rho (g/cm3)", np.log10), ("r lnd", np.log)],
)
def test_a_heading_tells_that_a_column_holds_logarithms(parse, header, logarithm):
    with pytest.raises(ReadError, match="holds logarithms: write logrho=2"):
        parse(header, R, logarithm(DENSITY), columns="r=1,rho=2")
    model = parse(header, R, logarithm(DENSITY), columns="r=1,logrho=2")
    np.testing.assert_allclose(model.density, DENSITY, rtol=1e-9)
