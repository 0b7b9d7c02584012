"""A record, as lines for people to read."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from rubis import constants
from rubis.convert._cli.terminal import Line
from rubis.convert._grid.summary import status
from rubis.convert._job.record import Record, results

Rows = Iterator[tuple[str, str]]

_KM = 1e5
_LABEL_WIDTH = 25
_HISTORY_SHOWN = 8


def report(record: Record) -> Iterator[Line]:
    source, extras = record["input"], results(record)
    sections = [(f"1D model: {source['path']}", _source(source, extras))]
    if "precursor" in record:
        sections.insert(0, ("Target mass", _precursor(record["precursor"])))
    if body := record if "solver" in record else source.get("stored"):
        title = "2D model" if body is record else "2D model, as stored"
        sections += [(title, _body(body)), ("Radii (km)", _radii(body))]
        sections += [("Gravity field", _moments(body)), ("Accuracy", _accuracy(body))]
        if "darkening" in body:
            sections.insert(-1, ("Gravity darkening", _darkening(body["darkening"])))
    if "output" in extras or "plot" in extras:
        sections.append(("Written", _written(extras)))
    for number, (title, rows) in enumerate(sections):
        if number:
            yield []
        yield [(title, "bold")]
        for label, text in rows:
            yield [(f"  {label:<{_LABEL_WIDTH}} ", "cyan"), (text, "")]


def grid_line(record: Record) -> Line:
    """One model of a grid that did not fail."""
    source, extras = record["input"], results(record)
    if "solver" in record:
        text = (
            f"omega {record['omega']:<8.6g}  Rpol/Req {record['polar_over_equatorial']:.6f}  "
            f"M/M1D {record['mass_ratio']:.6f}  J2 {record['J']['2']:.6e}"
        )
    else:
        text = (
            f"{source['format']:<9} {source['mass']:.6e} g  {source['radius']:.6e} cm  "
            f"{len(source['discontinuities'])} jump(s)"
        )
    if "highest_omega" in extras:
        text += f"  highest omega {extras['highest_omega']:.5f}"
    target = f" -> {extras['output']['paths'][0]}" if "output" in extras else ""
    style = "green" if status(record) == "done" else "dim"
    return [(f"{status(record):<8}", style), (f"{text}  {source['path']}{target}", "")]


def grid_ending(counts: Counter[str], first_output: Record | None) -> Iterator[Line]:
    if first_output is not None:
        for note in first_output["notes"]:
            yield [(f"note on {first_output['paths'][0]}: {note}", "")]
    tally = ", ".join(f"{counts[state]} {state}" for state in ("done", "skipped", "failed"))
    yield [(f"{counts.total()} in all: {tally}", "bold")]


def _source(source: Record, extras: Record) -> Rows:
    variant = f" ({source['variant']})" if source["variant"] else ""
    yield "format", f"{source['format']}{variant}, {source['points']} points"
    if (origin := source["origin"]) and origin["path"]:
        yield "made from", f"{origin['path']} ({origin['format']})"
    yield "mass", _mass(source["mass"])
    yield "radius", _length(source["radius"])
    if source["photosphere"] is not None:
        yield "photosphere", _length(source["photosphere"])
    yield "central density", f"{source['central_density']:.7g} g/cm3"
    yield "G", f"{source['G']:.7g} cgs ({source['G_origin'] or 'assumed'})"
    jumps = ", ".join(f"{level:.6f}" for level in source["discontinuities"])
    yield (
        "density jumps",
        f"{len(source['discontinuities'])}, at r/R = {jumps}" if jumps else "none",
    )
    yield "fields", ", ".join(source["fields"])
    if species := source["composition"]:
        yield "composition", ", ".join(species[:12]) + (", ..." if species[12:] else "")
    if (residual := source["hydrostatic_residual"]) is None:
        yield "hydrostatic residual", "unknown"
    else:
        state = "already rotating" if source["rotating"] else "not rotating"
        yield "hydrostatic residual", f"{residual:.1e} ({state})"
    for repair in source["repairs"] or ["none"]:
        yield "repair", repair
    if "highest_omega" in extras:
        yield "highest omega", f"{extras['highest_omega']:.5f}"


def _body(body: Record) -> Rows:
    yield "omega", f"{body['omega']:.10g} (q = {body['q']:.10g})"
    if period := body["period"]:
        longer = f"{period / 3600:.7g} h" if period < 2 * 86400 else f"{period / 86400:.7g} d"
        yield "period", f"{period:.10g} s ({longer})"
    yield "angular velocity", f"{body['angular_velocity']:.10g} rad/s"
    place = "photosphere" if body["photosphere"] else "surface"
    yield "velocity", f"{body['velocity'] / _KM:.10g} km/s, at the {place}"
    misfit = "" if body["law_misfit"] is None else f" (misfit {body['law_misfit']:.2g}, rms)"
    yield "law", body["law"] + misfit
    yield "preserved", body["preserve"]
    yield "mass", f"{_mass(body['mass'])}, {body['mass_ratio']:.10g} times the 1D mass"
    yield (
        "Req",
        f"{_length(body['equatorial_radius'])}, {body['radius_ratio']:.10g} times the 1D radius",
    )
    inverse = f" (flattening 1/{1 / body['flattening']:.6g})" if body["flattening"] > 0 else ""
    yield "Rpol/Req", f"{body['polar_over_equatorial']:.10g}{inverse}"
    yield "volume", f"{body['volume']:.7g} cm3"
    yield "angular momentum", f"{body['angular_momentum']:.7g} g cm2/s"
    yield "T/|W|", f"{body['t_over_w']:.7g}"
    for note in body["notes"]:
        yield "note", note


def _radii(body: Record) -> Rows:
    kinds = ("equatorial", "polar", "mean")
    surfaces = [("surface", {kind: body[f"{kind}_radius"] for kind in kinds})]
    if body["photosphere"]:
        surfaces.append(("photosphere", body["photosphere"]))
    surfaces += [(f"jump at {jump['level']:.6f}", jump) for jump in reversed(body["jumps"])]
    yield "", "".join(f"{kind:<15}" for kind in kinds)
    for name, radii in surfaces:
        yield name, "".join(f"{radii[kind] / _KM:<15.9g}" for kind in kinds)


def _moments(body: Record) -> Rows:
    radius = body["reference_radius"]
    name = "Req" if radius == body["equatorial_radius"] else "Rref"
    yield "reference radius", f"{name} = {radius / _KM:.9g} km"
    for degree, moment in body["J"].items():
        yield f"J{degree}", f"{moment: .9e}"
    factor = f"{body['moment_of_inertia_factor']:.8g} M {name}^2"
    yield "moment of inertia", f"{body['moment_of_inertia']:.7g} g cm2 = {factor}"


def _darkening(darkening: Record) -> Rows:
    for label, key, unit in (
        ("Teff", "effective_temperature", " K"),
        ("effective gravity", "effective_gravity", " cm/s2"),
        ("flux over its mean", "relative_flux", ""),
    ):
        if (ends := darkening[key]) is None:
            yield label, "unknown: the model has no luminosity"
        else:
            pole, equator = (_value(ends[end]) + unit for end in ("polar", "equatorial"))
            yield label, f"{pole} at the pole, {equator} on the equator"


def _accuracy(body: Record) -> Rows:
    mesh = f"degree {body['degree']}, {body['elements']} elements of order {body['order']}"
    yield "solver", f"{body['solver']}, {mesh}"
    yield (
        "estimated error",
        f"{_value(body['error_estimate'], 2)} (tolerance {body['tolerance']:.2g})",
    )
    yield "iterations", f"{body['iterations']}, in {body['seconds']:.3g} s"
    if history := body["history"]:
        stride = -(-len(history) // _HISTORY_SHOWN)
        shown = list(enumerate(history, 1))[::-stride][::-1]
        yield "change, by iteration", "  ".join(f"{k}: {_value(change, 1)}" for k, change in shown)
    yield "virial residual", f"{body['virial']:.2g}"
    terms = zip("TWUS", body["virial_terms"].values(), strict=True)
    yield "virial terms (erg)", ", ".join(f"{name} = {value:.7g}" for name, value in terms)


def _precursor(precursor: Record) -> Rows:
    yield "wanted in 2D", _mass(precursor["target_mass"])
    error = precursor["error_estimate"] / precursor["mass"]
    yield "precursor in 1D", f"{_mass(precursor['mass'])}, to about {error:.1g}, relative"
    for label, model in zip(("between", "and"), precursor["bracket"], strict=True):
        yield label, f"{model['path']}, {_mass(model['mass'])}"
    yield "note", "what follows is the input that comes nearest"


def _written(extras: Record) -> Rows:
    if output := extras.get("output"):
        for number, path in enumerate(output["paths"]):
            yield "" if number else output["format"], path
        for name, value in output["details"].items():
            yield name.replace("_", " "), _value(value) + (" cm" if name.endswith("radius") else "")
        for note in output["notes"]:
            yield "note", note
    if "plot" in extras:
        yield "picture", extras["plot"]


def _value(value: Any, digits: int = 7) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} = {_value(item)}" for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(_value, value))
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    return "unknown" if value is None else str(value)


def _mass(mass: float) -> str:
    solar = mass / constants.SOLAR_MASS
    return f"{mass:.7g} g" + (f" ({solar:.7g} Msun)" if solar > 0.01 else "")


def _length(radius: float) -> str:
    solar = radius / constants.SOLAR_RADIUS
    return f"{radius:.7g} cm " + (
        f"({solar:.7g} Rsun)" if solar > 0.2 else f"({radius / _KM:.7g} km)"
    )
