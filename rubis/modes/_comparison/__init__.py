"""Compare computed modes with observed frequencies.

`observations` holds an observed list. `matching` pairs it with the modes by label or by nearness,
and `patterns` as consecutive radial orders. `comparison` chooses among those, applies the surface
correction, and sums up the residuals. The equations are those of docs/theory/comparison.md.
"""

from rubis.modes._comparison.comparison import Comparison, compare
from rubis.modes._comparison.observations import Observations

__all__ = ["Comparison", "Observations", "compare"]
