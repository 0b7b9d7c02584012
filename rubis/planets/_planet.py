"""A planet as the user describes it: its mass, its layers, and what to fit."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from itertools import pairwise
from typing import Any

from rubis import constants
from rubis.common.display import format_mass
from rubis.common.errors import InputError, warn
from rubis.model1d.provenance import Provenance
from rubis.model2d.model import Model2D
from rubis.planets._build import Rotation, equilibrium, finished
from rubis.planets._fit import Fit, checked_targets, fitted
from rubis.planets._layer import PARAMETERS, Layer, checked_gamma1, positive


@dataclass(frozen=True, eq=False, repr=False)
class Planet:
    """A planet of a given mass, made of layers that each have a relation rho(P).

    Values are cgs numbers, quantities, or text such as ``"95Mearth"``. The parameters become
    attributes, in cgs.

    Parameters
    ----------
    mass : float
        The mass, which the planet has at every rotation rate.
    layers : sequence of Layer
        From the centre outwards.
    G : float
        The gravitational constant.
    gamma1 : float or "adiabatic"
        The adiabatic exponent of the layers that have none of their own. The default takes each
        layer's rho(P) as an adiabat, so that the layer is neutrally stratified.
    vary : sequence of str
        The `parameters` that `fit` adjusts. Their values in the layers are the first guess.
    targets : mapping
        The values that `fit` aims at, each alone or in a pair with its tolerance. The keys are
        "equatorial_radius", "polar_radius", "mean_radius", "J2", "J4" and so on, and
        "moment_of_inertia", which is C/(M a^2). The default tolerance is 1e-8 of the value.
    reference_radius : float, optional
        The radius a of the targets' J's and moment of inertia. By default, the planet's own Req.
    provenance : Provenance
        The origin of the description, which the models inherit.

    Raises
    ------
    InputError
        If the layers do not fit together, or if a parameter or a target is unknown.

    Examples
    --------
    >>> from rubis.planets import Layer, Planet
    >>> jupiter = Planet("1.898e30g", [Layer("envelope", index=1, K=2e12)])
    >>> print(f"{1e6 * jupiter.build(q=0.089195487).J(2):.3f}")
    13988.511
    """

    mass: Any
    layers: Sequence[Layer]
    _: KW_ONLY
    G: Any = constants.G
    gamma1: Any = "adiabatic"
    vary: Sequence[str] = ()
    targets: Mapping[str, Any] = field(default_factory=dict)
    reference_radius: Any = None
    provenance: Provenance = field(default_factory=Provenance)

    def __post_init__(self) -> None:
        if not (isinstance(self.layers, Sequence) and self.layers) or not all(
            isinstance(layer, Layer) for layer in self.layers
        ):
            raise InputError("a planet needs a list of one or more Layer, from the centre outwards")
        if not isinstance(self.vary, Sequence) or not isinstance(self.targets, Mapping):
            raise InputError("vary is a list of names, and targets a mapping from names to values")
        checked = {
            "mass": positive(self.mass, "g", "mass", "95Mearth"),
            "layers": tuple(self.layers),
            "G": positive(self.G, "cm3/(g s2)", "G", "6.674e-8"),
            "gamma1": checked_gamma1(self.gamma1),
            "vary": (self.vary,) if isinstance(self.vary, str) else tuple(self.vary),
            "targets": checked_targets(self.targets),
        }
        if (radius := self.reference_radius) is not None:
            checked["reference_radius"] = positive(radius, "cm", "reference_radius", "60330km")
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        self._check_layers()
        self._check_names(self.vary)
        if bool(self.vary) != bool(self.targets) or len(set(self.vary)) < len(self.vary):
            raise InputError("a fit needs parameters to vary, each named once, and targets")

    @property
    def parameters(self) -> dict[str, float]:
        """The layers' numbers that a fit can vary, in cgs, under names such as ``"core.mass"``."""
        return {
            f"{layer.name}.{key}": value
            for layer in self.layers
            for key in PARAMETERS
            if isinstance(value := getattr(layer, key), float) and value
        }

    def with_parameters(self, values: Mapping[str, Any]) -> "Planet":
        """Make a copy in which some of the `parameters` have new values.

        Parameters
        ----------
        values : mapping
            Such as ``{"core.mass": "15Mearth"}``.

        Returns
        -------
        Planet
        """
        self._check_names(list(values))
        layers = {layer.name: layer for layer in self.layers}
        for name, value in values.items():
            layer_name, key = name.split(".")
            layers[layer_name] = replace(layers[layer_name], **{key: value})
        return replace(self, layers=tuple(layers.values()))

    def build(self, omega: Any = None, **options: Any) -> Model2D:
        """Find the equilibrium of the layers as they are, without fitting them.

        Parameters
        ----------
        omega : float, optional
            Omega/Omega_K on the equator. It is 0 for the planet at rest.
        **options
            The rate in another form (``q``, ``period``, ``velocity`` or ``angular_velocity``), and
            ``law``, ``degree``, ``tolerance`` and ``progress``, as for `rubis.deform`. The law must
            be uniform or constant on cylinders.

        Returns
        -------
        Model2D
            Its `Model2D.source` is the 1D profile at this rate, as a function of the mean radius of
            the level surfaces.

        Raises
        ------
        InputError
            If a table does not cover the pressures of its layer, or if a layer ends up with no
            thickness.
        NoEquilibriumError
            If the layers have no equilibrium at this rate.
        """
        model = finished(self, equilibrium(self, Rotation.of(omega, options)))
        for message in model.warnings:
            warn(message)
        return model

    def fit(self, omega: Any = None, **options: Any) -> Fit:
        """Adjust the parameters named in `vary` to the `targets`, by least squares.

        Each residual is weighted by the inverse of its tolerance. The fit succeeds only if every
        residual of the best planet is within its tolerance.

        Parameters
        ----------
        omega : float, optional
        **options
            The rate and the other options, as for `build`. The option ``tolerance`` is that of the
            solver, not of the targets, and is capped at 1e-10.

        Returns
        -------
        Fit
            The fitted planet, its model and its residuals.

        Raises
        ------
        FitError
            If a target is missed. The message and `FitError.nearest` say how near the fit came.

        Examples
        --------
        >>> from rubis.planets import Layer, Planet
        >>> envelope = Layer("envelope", index=1, K=2e12)
        >>> targets = {"equatorial_radius": "71492km"}
        >>> jupiter = Planet("1.898e30g", [envelope], vary=["envelope.K"], targets=targets)
        >>> print(f"{jupiter.fit(period='9.925h').parameters['envelope.K']:.3e}")
        2.0...e+12
        """
        fit = fitted(self, Rotation.of(omega, options))
        if len(self.vary) > len(self.targets):
            message = "the fit has more parameters than targets, so other planets fit as well"
            fit = replace(fit, model=replace(fit.model, warnings=(*fit.model.warnings, message)))
        for message in fit.model.warnings:
            warn(message)
        return fit

    def _check_layers(self) -> None:
        *inner, outermost = self.layers
        if len({layer.name for layer in self.layers}) < len(self.layers):
            raise InputError("each layer needs a name of its own")
        for layer in inner:
            if not (layer.mass or layer.pressure):
                raise InputError(
                    f"layer {layer.name!r} needs its mass, or the positive pressure at its top"
                )
        if outermost.mass is not None:
            raise InputError(
                f"the outermost layer, {outermost.name!r}, holds the rest of the planet's mass, "
                "so it takes no mass. Layers go from the centre outwards"
            )
        if (total := sum(layer.mass or 0 for layer in inner)) >= self.mass:
            raise InputError(
                f"the inner layers have {total:.6g} g, and the whole planet only {self.mass:.6g} g"
            )
        for deep, shallow in pairwise(each for each in self.layers if each.pressure is not None):
            if deep.pressure <= shallow.pressure:
                raise InputError(
                    f"layer {deep.name!r} lies under {shallow.name!r}, so it must end at a higher "
                    "pressure. Layers go from the centre outwards"
                )

    def _check_names(self, names: Sequence[str]) -> None:
        if unknown := [name for name in names if str(name) not in self.parameters]:
            raise InputError(
                f"the planet has no parameter {unknown[0]!r}: it has {', '.join(self.parameters)}"
            )

    def __repr__(self) -> str:
        names = ", ".join(layer.name for layer in self.layers)
        return f"<Planet: M = {format_mass(self.mass)}, layers {names}>"
