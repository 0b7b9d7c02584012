"""Estimate the time and the memory that the solver needs, before it solves anything.

The equations (C...) are those of docs/theory/labels.md. The coefficients are fitted to one core of
an AMD EPYC processor, and `benchmarks/modes.py --part cost` compares them with real runs. The
estimates depend on the size of a problem alone, so a faster computer does not change the solver's
choices. Only the limits on memory depend on the computer.
"""

import os
from typing import NamedTuple

from rubis.common.errors import InputError
from rubis.modes._solver.discretisation.mesh import ORDER

# One problem may have this many radial elements, which hold about as many radial nodes.
MOST_ELEMENTS = 3000
# One problem may have this many harmonics. The time of a factorisation grows as their cube.
MOST_HARMONICS = 100
# One factorisation may take this many bytes, which leaves room for a second process on a laptop.
_MOST_BYTES = 2.5e9


class Cost(NamedTuple):
    """The CPU time of a computation in seconds, and its peak memory in bytes."""

    seconds: float
    bytes: float


def cost_of(
    elements: float,
    harmonics: float,
    *,
    factorisations: float = 1,
    vectors: float = 8,
    complex_frequency: bool = False,
    order: int = ORDER,
) -> Cost:
    """Estimate the cost of finding modes on one mesh and one set of harmonics, equation (C16).

    Parameters
    ----------
    elements, harmonics : float
        The numbers of radial elements and of spheroidal degrees.
    factorisations : float
        How many times the equations are factorised, one after the other.
    vectors : float
        The number of displacements in the subspace of each factorisation.
    complex_frequency : bool
        Whether the factorisations are complex, which takes twice the memory and thrice the time.
    order : int
        The degree of the radial polynomials.
    """
    size = order / ORDER
    factorisation = 2e-5 + 5e-6 * harmonics**2 + 1.2e-7 * harmonics**3
    factorisation *= size**2 * (3 if complex_frequency else 1)
    vector = size * (2.5e-6 * harmonics + 1.2e-7 * harmonics**2)
    interpreter = 3e-3 + 2e-4 * vectors
    factors = size**2 * (27e3 + 2800 * harmonics**2) * (2 if complex_frequency else 1)
    subspace = size * 1200 * harmonics * vectors
    return Cost(
        factorisations * (interpreter + elements * (factorisation + vectors * vector)),
        elements * (factors + subspace),
    )


def mesh_size(wave_elements: float) -> float:
    """Estimate the elements of a mesh, from those that its waves need (`elements_needed`).

    The mesh has a margin on the waves, and more elements for the model's fine structure.
    """
    return 1.3 * wave_elements + 10


def bytes_of_mode(elements: float, harmonics: float) -> float:
    """The memory that the eigenfunction of one finished mode keeps."""
    unknowns = 2 * (ORDER + 1) + 3 * ORDER  # u and Phi' on the nodes; a, b and h on the points
    return 8 * unknowns * elements * harmonics


def affordable(elements: float, harmonics: float) -> bool:
    """Whether a problem of that size is within the solver's limits."""
    return obstacle(elements, harmonics) is None


def obstacle(elements: float, harmonics: float) -> str | None:
    """Describe the limit that a problem exceeds, as the object of "they need"; None if none.

    Before a mesh exists, a caller may give the elements that the waves need, which are somewhat
    fewer than the `mesh_size`.
    """
    if elements > MOST_ELEMENTS:
        return f"{elements:.0f} radial elements, and the limit is {MOST_ELEMENTS}"
    if harmonics > MOST_HARMONICS:
        return f"{harmonics:.0f} harmonics, and the limit is {MOST_HARMONICS}"
    needed = cost_of(elements, harmonics, vectors=0).bytes
    limit = min(_MOST_BYTES, _physical_memory())
    if needed > limit:
        return (
            f"{needed / 1e9:.1f} GB for {elements:.0f} radial elements and {harmonics:.0f} "
            f"harmonics, and the limit is {limit / 1e9:.1f} GB"
        )
    return None


def check_memory(kept_bytes: float) -> None:
    """Refuse a request whose eigenfunctions would fill more than half of this computer's memory."""
    if kept_bytes > _physical_memory() / 2:
        raise InputError(
            f"the eigenfunctions of those modes would take {kept_bytes / 1e9:.1f} GB, and this "
            f"computer has {_physical_memory() / 1e9:.1f} GB: ask for fewer modes at a time"
        )


def _physical_memory() -> float:
    """The physical memory of this computer in bytes, or infinity if the system does not tell."""
    try:
        pages, page_size = os.sysconf("SC_PHYS_PAGES"), os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        return float("inf")
    return pages * page_size if min(pages, page_size) > 0 else float("inf")  # -1 means unknown
