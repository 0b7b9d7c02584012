"""A record, as lines for people to read: the results first, and then the model that gave them."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from rubis.common.display import (
    CGS,
    DAY,
    counted,
    format_mass,
    format_period,
    format_radius,
    percent,
    units_for,
)
from rubis.convert._cli.comparison_report import comparison_figures, comparison_rows
from rubis.convert._cli.export_report import written_rows
from rubis.convert._cli.frequency_units import KM, Unit
from rubis.convert._cli.layout import Line, Rows, labelled, pack, sections
from rubis.convert._cli.mode_report import frequency_unit, mode_rows
from rubis.convert._cli.planet_report import fit_rows, love_number_rows
from rubis.convert._job.rate_lists import Rate
from rubis.convert._job.record import Record, body_of, outputs_of, status

_DIGITS = 7  # what evolution codes can vouch for; the JSON has all the digits
_ENDS = ("equatorial", "polar")
_SPECIES_SHOWN = 12
_STATUS_WIDTH = 8
_PRESERVED = {
    "barotrope": "density against pressure (barotrope)",
    "volume": "density against the volume of each level (volume)",
}


def report(record: Record, verbose: bool, unit: Unit | None = None) -> Iterator[Line]:
    """Lay out the record of a single model. `unit` is that of the request for modes, if it has one.

    With modes, the report is about them, and has only a few lines on the model unless `verbose`.
    """
    source, extras, body = record["input"], outputs_of(record), body_of(record)
    in_full = verbose or "modes" not in record
    parts: list[tuple[str, Rows]] = []
    if "precursor" in record:
        parts.append(("Target mass", _precursor(record["precursor"])))
    if "modes" in record:
        parts.append((f"Modes of {source['path']}{_state(body)}", mode_rows(record, verbose, unit)))
    if comparison := record.get("comparison"):
        rows = comparison_rows(comparison, frequency_unit(record, unit))
        parts.append((f"Comparison with {comparison['path']}", rows))
    parts += [("Love numbers", love_number_rows(record)), ("Fit", fit_rows(record))]
    if body and in_full:
        title = "2D model of" if body is record else "2D model, as stored in"
        parts.append((f"{title} {source['path']}", _body(body, verbose)))
    elif body:
        parts.append(("Model (--verbose gives more)", _brief(body, source)))
    parts.append(("Fastest rotation", _fastest(extras)))
    if body and "darkening" in body:
        parts.append(("Gravity darkening", _darkening(body["darkening"])))
    parts.append(("Written", written_rows(record, verbose)))
    if body and (in_full or body["reference_radius"] != body["equatorial_radius"]):
        parts.append(("Gravity field", _moments(body)))
    if body and in_full:
        parts.append(("Radii in km", _radii(body)))
    if in_full:
        parts.append((f"1D model in {source['path']}", _source(source, verbose)))
    if body and in_full:
        parts.append(("Accuracy", _accuracy(body, verbose)))
    return sections(parts)


def grid_entry(
    record: Record, rate: Rate | None, with_modes: bool, verbose: bool, unit: Unit | None
) -> Iterator[Line]:
    """Lay out one model of a grid: one that is done, or one that failed after its modes."""
    source, extras = record["input"], outputs_of(record)
    if "solver" in record:
        figures = [
            f"omega = {record['omega']:.6g}",
            f"Rpol/Req = {record['polar_over_equatorial']:.5f}",
            f"M/M1D = {record['mass_ratio']:.5f}",
            f"J2 = {record['J']['2']:.4e}",
        ]
    else:
        figures = [
            f"format {source['format']}",
            f"M = {format_mass(source['mass'])}",
            f"R = {format_radius(source['radius'], source['mass'])}",
            counted(len(source["discontinuities"]), "density jump"),
        ]
    if "highest_omega" in extras:
        figures.append(f"highest omega = {extras['highest_omega']:.5f}")
    if "modes" in record:
        figures = [str(rate)] * bool(rate and rate.form != "omega") + figures
        figures.append(counted(len(record["modes"]), "mode"))
    if "comparison" in record:
        figures += comparison_figures(record["comparison"], frequency_unit(record, unit))
    for layer, parameters in record.get("fit", {}).items():
        figures += [f"{layer}.{name} = {value:.6g}" for name, value in parameters.items()]
    for kind in (tide := record.get("love_numbers", {})).get("errors", ()):
        figures.append(f"{kind} k22 = {_number(tide[kind]['k22'], 6)}")
    files = [extras["output"]["paths"][0]] if "output" in extras else []
    files += [record[key] for key in ("modes_file", "eigenfunctions_file") if key in record]
    target = f" -> {', '.join(files)}" if files else ""
    style = "green" if status(record) == "done" else "dim"
    yield from labelled(status(record), source["path"] + target, style, _STATUS_WIDTH)
    yield from ([(" " * _STATUS_WIDTH + line, "")] for line in pack(figures, _STATUS_WIDTH, ", "))
    if "modes" in record and with_modes:
        yield []
        yield from sections([("Modes", mode_rows(record, verbose, unit))])
        yield []


def grid_ending(
    counts: Counter[str], first_output: Record | None, tables: Iterable[str]
) -> Iterator[Line]:
    if first_output is not None and first_output["notes"]:
        yield from labelled("", f"Notes on {first_output['paths'][0]}:", "", 0)
        for note in first_output["notes"]:
            yield from labelled("  -", note, "", 4)
    for sentence in tables:
        yield from labelled("", sentence, "", 0)
    tally = ", ".join(f"{counts[state]} {state}" for state in ("done", "skipped", "failed"))
    yield [(f"{counted(counts.total(), 'model')} in all: {tally}", "bold")]


def best_fit(
    best: tuple[Rate | None, Record] | None, rates: Sequence[Rate | None], unit: Unit | None
) -> str:
    """Name the model and the rate of a grid that fit the observed list best."""
    if best is None:
        return "No model matches any observed mode."
    rate, record = best
    figures = ", ".join(comparison_figures(record["comparison"], frequency_unit(record, unit)))
    state = f" at {rate}" if rate else _state(body_of(record))
    text = (
        f"The best fit, by rms and number matched, is {record['input']['path']}{state}: {figures}."
    )
    values = [each.value for each in rates if each]
    if rate and len(values) > 1 and rate.value in (min(values), max(values)) and rate.value:
        text += " That rate is at an end of those tried, so a better one may lie beyond."
    return text


def _state(body: Record | None) -> str:
    return f" at omega = {body['omega']:.6g}" if body and body["omega"] else " at rest"


def _brief(body: Record, source: Record) -> Rows:
    """Describe a model in the few lines that its modes need."""
    mass = body["mass"]
    if period := body["period"]:
        yield (
            "equatorial rotation",
            f"{format_period(period, 6)}, {DAY / period:.6g} c/d, "
            f"{body['velocity'] / KM:.5g} km/s; the law is {body['law']}",
        )
    yield (
        "mass",
        format_mass(mass, 6) + f", {body['mass_ratio']:.6g} times the 1D mass" * bool(period),
    )
    radius = format_radius(body["equatorial_radius"], mass, 6)
    shape = f" on the equator; Rpol/Req = {body['polar_over_equatorial']:.5f}"
    yield "radius", radius + shape * bool(period)
    yield from (("note", note) for note in body["notes"])
    yield from (("repair of the file", repair) for repair in source["repairs"])


def _source(source: Record, verbose: bool) -> Rows:
    mass = source["mass"]
    variant = f" ({source['variant']})" if source["variant"] else ""
    yield "format", f"{source['format']}{variant}, {source['points']} points"
    if (origin := source["origin"]) and origin["path"]:
        yield "made from", f"{origin['path']} (format {origin['format']})"
    yield "mass", _mass(mass)
    yield "radius", _radius(source["radius"], mass)
    if source["photosphere"] is not None:
        yield "photospheric radius", _radius(source["photosphere"], mass)
    yield "central density", f"{source['central_density']:.7g} g/cm3"
    yield "G", f"{source['G']:.7g} in cgs, {source['G_origin'] or 'assumed'}"
    levels = source["discontinuities"]
    places = ", ".join(f"{level:.6f}" for level in levels)
    yield "density jumps", f"{len(levels)}, at r/R = {places}" if levels else "none"
    yield from _own_rotation(source)
    yield "columns", ", ".join(name.replace("_", " ") for name in source["fields"])
    if species := source["composition"]:
        more = 0 if verbose else len(species[_SPECIES_SHOWN:])
        shown = ", ".join(species[: len(species) - more])
        yield "composition", f"{shown} and {more} more" if more else shown
    for repair in source["repairs"]:
        yield "repair", repair


def _own_rotation(source: Record) -> Rows:
    own = source["own_rotation"]
    if own and own["period"]:
        period = format_period(own["period"])
        rate = f"its Omega column, with a surface period of {period}"
        if own["origin"] == "uniform":
            rate = f"a uniform period of {period}, fitted to {percent(own['uncertainty'])}"
        yield "own rotation", rate
        yield "centrifugal support", f"up to {percent(own['support'])} of gravity"
    elif source["rotating"]:
        yield "own rotation", "the structure rotates, but its surface does not"
    elif (residual := source["hydrostatic_residual"]) is None:
        yield "own rotation", "none is assumed, with no pressure to tell from"
    else:
        idle = "angular_velocity" in source["fields"]
        yield "own rotation", "none" + (" that shows in the structure" if idle else "")
        yield "hydrostatic balance", f"dP/dr differs from gravity by {residual:.1e}, relative"


def _body(body: Record, verbose: bool) -> Rows:
    mass = body["mass"]
    if body["period"]:
        yield "omega", f"{body['omega']:.7g} of the Keplerian rate (q = {body['q']:.7g})"
        period = body["period"]
        yield "equatorial period", f"{period:.9g} s ({format_period(period, _DIGITS)})"
        yield "angular velocity", f"{body['angular_velocity']:.7g} rad/s"
        place = "photosphere" if body["photosphere"] else "surface"
        yield "equatorial velocity", f"{body['velocity'] / KM:.7g} km/s at the {place}"
        yield "rotation law", body["law"]
        if body["law_misfit"] is not None:
            yield "misfit of the law", f"{body['law_misfit']:.2g} of the file's rotation, rms"
    else:
        yield "omega", "0: the model is at rest"
    radius, polar = (format_radius(body[f"{end}_radius"], mass, _DIGITS) for end in _ENDS)
    yield "equatorial radius", f"{radius}, {body['radius_ratio']:.10g} times the 1D radius"
    yield "polar radius", f"{polar}, {body['polar_over_equatorial']:.10g} times the equatorial one"
    if body["period"] and body["flattening"] > 0:
        yield "flattening", f"{body['flattening']:.7g} = 1/{1 / body['flattening']:.6g}"
    yield "mass", f"{format_mass(mass, _DIGITS)}, {body['mass_ratio']:.10g} times the 1D mass"
    if verbose:
        yield "volume", f"{body['volume']:.7g} cm3"
    if body["period"]:
        yield "angular momentum", f"{body['angular_momentum']:.7g} g cm2/s"
        yield "kinetic energy", f"{body['t_over_w']:.7g} of the gravitational one (T/|W|)"
    yield "preserved", _PRESERVED[body["preserve"]]
    for note in body["notes"]:
        yield "note", note


def _fastest(extras: Record) -> Rows:
    if "highest_omega" in extras:
        yield "highest omega", f"{extras['highest_omega']:.5f}, past which no equilibrium was found"


def _radii(body: Record) -> Rows:
    kinds = (*_ENDS, "mean")
    surfaces = [("surface", {kind: body[f"{kind}_radius"] for kind in kinds})]
    if body["photosphere"]:
        surfaces.append(("photosphere", body["photosphere"]))
    surfaces += [(f"jump at {jump['level']:.6f}", jump) for jump in reversed(body["jumps"])]
    yield " ", "".join(f"{kind:<16}" for kind in kinds)
    for name, radii in surfaces:
        yield name, "".join(f"{radii[kind] / KM:<16.9g}" for kind in kinds)


def _moments(body: Record) -> Rows:
    radius = body["reference_radius"]
    name = "Req" if radius == body["equatorial_radius"] else "Rref"
    yield "reference radius", f"{name} = {radius / KM:.9g} km"
    for degree, moment in body["J"].items() if body["period"] else ():
        yield f"J{degree}", f"{moment:+.9e}"
    factor = f"{body['moment_of_inertia_factor']:.8g} M {name}^2"
    yield "moment of inertia", f"{factor} = {body['moment_of_inertia']:.7g} g cm2"


def _darkening(darkening: Record) -> Rows:
    for label, key, unit in (
        ("effective temperature", "effective_temperature", " K"),
        ("effective gravity", "effective_gravity", " cm/s2"),
        ("flux over its mean", "relative_flux", ""),
    ):
        if (ends := darkening[key]) is None:
            yield label, "unknown: the model has no luminosity"
        else:
            equator, pole = (_number(ends[end], 5) + unit for end in _ENDS)
            yield label, f"{pole} at the pole, {equator} on the equator"


def _accuracy(body: Record, verbose: bool) -> Rows:
    error, tolerance = _number(body["error_estimate"], 2), _number(body["tolerance"], 2)
    yield "estimated error", f"{error} in radii and mass, for a tolerance of {tolerance}"
    yield "virial residual", f"{_number(body['virial'], 2)}, which is 0 in equilibrium"
    yield "time to deform", f"{body['seconds']:.2g} s, with the {body['solver']} solver"
    if not verbose:
        return
    yield (
        "mesh",
        f"degree {body['degree']}, on {body['elements']} elements of order {body['order']}",
    )
    yield "iterations", str(body["iterations"])
    if history := body["history"]:
        yield "change in each", ", ".join(_number(change, 1) for change in history)
    terms = body["virial_terms"]
    yield "kinetic energy T", f"{terms['kinetic_energy']:.7g} erg"
    yield "potential energy W", f"{terms['gravitational_energy']:.7g} erg"
    yield "pressure integral U", f"{terms['pressure_integral']:.7g} erg"
    yield "surface term S", f"{terms['surface_term']:.7g} erg"


def _precursor(precursor: Record) -> Rows:
    yield "wanted in 2D", _mass(precursor["target_mass"])
    yield "precursor in 1D", _mass(precursor["mass"])
    yield "estimated error", f"{precursor['error_estimate'] / precursor['mass']:.1g}, relative"
    for model in precursor["bracket"]:
        yield "interpolated from", f"{format_mass(model['mass'], _DIGITS)} in {model['path']}"
    yield "note", "what follows is the input that comes nearest"


def _number(value: float | None, digits: int) -> str:
    return "unknown" if value is None else f"{value:.{digits}g}"


def _mass(mass: float) -> str:
    return format_mass(mass, _DIGITS) + ("" if units_for(mass) is CGS else f" ({mass:.7g} g)")


def _radius(radius: float, mass: float) -> str:
    usual = format_radius(radius, mass, _DIGITS)
    return usual if usual.endswith(("km", "cm")) else f"{usual} ({radius / KM:.7g} km)"
