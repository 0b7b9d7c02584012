"""The small records that a `Model2D` returns."""

from dataclasses import dataclass
from typing import NamedTuple


class Radii(NamedTuple):
    """The radii of one level surface, from `Model2D.radii`.

    Attributes
    ----------
    equatorial, polar : float
        In cm.
    mean : float
        The radius of the sphere of equal volume (cm).
    """

    equatorial: float
    polar: float
    mean: float


@dataclass(frozen=True)
class Convergence:
    """The accuracy of a `Model2D`, and the work that it took.

    Attributes
    ----------
    error : float
        The estimated relative error of the surface and the mass. A tenth of it bounds the absolute
        error of the gravitational moments. It is the difference between the last two meshes, and so
        usually an overestimate.
    tolerance : float
        The error that was asked for.
    history : tuple of float
        The largest relative change in each iteration, over all meshes.
    degree, elements, order : int
        The last mesh: its highest harmonic degree, the number of its radial elements inside the
        body, and their polynomial order.
    seconds : float
        The time taken from `Model1D` to `Model2D`.
    """

    error: float
    tolerance: float
    history: tuple[float, ...]
    degree: int
    elements: int
    order: int
    seconds: float

    @property
    def iterations(self) -> int:
        """The number of iterations, over all meshes."""
        return len(self.history)

    @property
    def reached(self) -> bool:
        """Whether the estimated error is within the tolerance."""
        return self.error <= self.tolerance

    def __repr__(self) -> str:
        return (
            f"<Convergence: error {self.error:.2g} for a tolerance of {self.tolerance:.2g}, "
            f"{self.iterations} iterations, degree {self.degree}, {self.seconds:.3g} s>"
        )
