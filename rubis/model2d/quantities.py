"""The one list of the global quantities of a `Model2D`, from which files and reports are made."""

from typing import Literal, NamedTuple

Role = Literal["summary", "detail", "virial term", "constant"]


class GlobalQuantity(NamedTuple):
    """A number that describes the whole body.

    Attributes
    ----------
    name : str
        The property of `Model2D`. It is also the key in JSON, HDF5 and tables.
    unit : str
        Its cgs unit as astropy writes it, or "" for a pure number.
    label : str
        Its name for a reader.
    role : str
        "summary" for a quantity that belongs even in a table of one row per model, "detail" for
        one that only a full report needs, "virial term" for a term of the virial theorem, and
        "constant" for one that is taken over from the 1D model.
    """

    name: str
    unit: str
    label: str
    role: Role = "summary"


GLOBAL_QUANTITIES = (
    GlobalQuantity("G", "cm3/(g s2)", "Gravitational constant", "constant"),
    GlobalQuantity("mass", "g", "Mass"),
    GlobalQuantity("equatorial_radius", "cm", "Equatorial radius"),
    GlobalQuantity("polar_radius", "cm", "Polar radius"),
    GlobalQuantity("mean_radius", "cm", "Radius of the sphere of equal volume"),
    GlobalQuantity("volume", "cm3", "Volume", "detail"),
    GlobalQuantity("polar_over_equatorial", "", "Rpol/Req"),
    GlobalQuantity("flattening", "", "Flattening", "detail"),
    GlobalQuantity("mass_ratio", "", "Mass over the 1D model's"),
    GlobalQuantity("radius_ratio", "", "Req over the 1D model's radius"),
    GlobalQuantity("omega", "", "Omega/Omega_K"),
    GlobalQuantity("q", "", "Omega^2 Req^3/(G M)"),
    GlobalQuantity("angular_velocity", "rad/s", "Equatorial angular velocity"),
    GlobalQuantity("keplerian_angular_velocity", "rad/s", "Keplerian angular velocity", "detail"),
    GlobalQuantity("period", "s", "Equatorial rotation period"),
    GlobalQuantity("velocity", "cm/s", "Equatorial velocity of the photosphere"),
    GlobalQuantity("moment_of_inertia", "g cm2", "Moment of inertia"),
    GlobalQuantity("angular_momentum", "g cm2/s", "Angular momentum"),
    GlobalQuantity("kinetic_energy", "erg", "Kinetic energy T", "virial term"),
    GlobalQuantity("gravitational_energy", "erg", "Gravitational energy W", "virial term"),
    GlobalQuantity("pressure_integral", "erg", "Integral of the pressure U", "virial term"),
    GlobalQuantity("surface_term", "erg", "Surface term S", "virial term"),
    GlobalQuantity("t_over_w", "", "T/|W|"),
    GlobalQuantity("virial", "", "Virial residual"),
)
GLOBAL_UNITS = {each.name: each.unit for each in GLOBAL_QUANTITIES}
# The degrees l of the gravitational moments J_l that every file and report holds.
MOMENT_DEGREES = range(2, 15, 2)


def global_names(*roles: Role) -> tuple[str, ...]:
    """Return the names of the quantities that have one of these roles."""
    return tuple(each.name for each in GLOBAL_QUANTITIES if each.role in roles)
