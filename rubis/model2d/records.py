"""The small results that a `Model2D` hands out."""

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
    """How a `Model2D` was reached.

    Attributes
    ----------
    error : float
        The estimated relative error of the surface and the mass; a tenth of it bounds the
        absolute error of the J's. It is the change from the last mesh but one, so it errs high.
    tolerance : float
        The error asked for.
    history : tuple of float
        The largest relative change in each iteration, over all meshes.
    degree, elements, order : int
        The last mesh: its highest degree in angle, and its radial elements in the body.
    seconds : float
        The time from `Model1D` to `Model2D`.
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
