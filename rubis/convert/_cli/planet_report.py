"""The fit of a planet and the Love numbers of a record, as text."""

from rubis.common.display import EARTH
from rubis.convert._cli.frequency_units import KM, PLAIN
from rubis.convert._cli.layout import Column, Rows, sentences, table
from rubis.convert._job.record import Record


def fit_rows(record: Record) -> Rows:
    """List the fitted parameters, and then each target with its residual."""
    if "fit" not in record:
        return
    from rubis.planets._layer import PARAMETERS

    for layer, parameters in record["fit"].items():
        for name, value in parameters.items():
            unit = "in cgs" if name == "K" else PARAMETERS[name][0]  # K's depends on the index
            text = f"{value:.7g} {unit}"
            if name == "mass":
                text += f" = {value / EARTH.mass:.6g} {EARTH.mass_name}"
            yield f"{layer}.{name}", text

    def figure(title: str, key: str, form: str) -> Column:
        return "", title, lambda row: format(row[key] / row["size"], form)

    rows = [
        residual | {"name": name, "size": 1.0}
        if "radius" not in name
        else residual | {"name": f"{name} (km)", "size": KM}
        for name, residual in record["fit_residuals"].items()
    ]
    columns = [
        ("", "", lambda row: row["name"].replace("_", " ")),
        figure("target", "target", ".9g"),
        figure("fitted", "value", ".9g"),
        figure("residual", "difference", "+.1e"),
        figure("tolerance", "tolerance", ".1e"),
    ]
    yield from (("", line) for line in ("", *table(columns, rows)))
    if radius := record["fit_reference_radius"]:
        yield "", f"The moments of the fit refer to a radius of {radius / KM:.9g} km."


def love_number_rows(record: Record) -> Rows:
    """Lay out the Love numbers of each kind, with their errors."""
    if (tide := record.get("love_numbers")) is None:
        return
    kinds, errors = list(tide["errors"]), tide["errors"]
    distance = tide["distance"]
    radius = (record if "solver" in record else record["input"]["stored"])["equatorial_radius"]
    text = (
        f"The satellite is at {distance / KM:.7g} km, or {distance / radius:.5g} Req. The values "
        f"refer to a radius of {tide['reference_radius'] / KM:.7g} km. The errors are absolute."
    )
    if "dynamical" not in kinds and "gamma1" not in record["input"]["fields"]:
        text += " Dynamical Love numbers need Gamma1: see --gamma1."
    rows = [
        {"name": name}
        | {kind: tide[kind][name] for kind in kinds}
        | {f"{kind} error": errors[kind][name] for kind in kinds}
        for name in tide[kinds[0]]
    ]

    def figure(title: str, key: str, form: str) -> Column:
        return "", title, lambda row: PLAIN.show(row[key], form)

    columns: list[Column] = [("", "", lambda row: row["name"])]
    for kind in kinds:
        columns += [figure(kind, kind, "#.7g"), figure("error", f"{kind} error", ".0e")]
    yield from (("", line) for line in (*sentences(text), "", *table(columns, rows)))
