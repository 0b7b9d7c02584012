"""Read AMDL, the binary model of ADIPLS, in either byte order; and FAMDL, its text form.

They are defined in the ADIPLS notes by J. Christensen-Dalsgaard, and in the CoRoT/ESTA file
formats. A file holds eight global values, D1 to D8, and dimensionless columns, which
docs/formats/fgong-amdl.md defines. Here x = r/R, and q = m/M.
"""

import struct

import numpy as np

from io_formats._building.assemble import assemble
from io_formats._building.gravity import KNOWN, Estimate, choose
from io_formats._parsing.number_blocks import NumberBlock, check_size
from io_formats._parsing.request import Request
from io_formats._parsing.source import Source
from io_formats._parsing.tokens import integers, number, words
from rubis import Model1D, ReadError
from rubis.common.arrays import Array
from rubis.model1d.rows import CENTRE_RADIUS, MAX_VALUE

_NAMES = ("x", "q/x^3", "Vg", "Gamma1", "A", "U")
_ROTATING_NAMES = (*_NAMES, "A6")
# The record starts with the model's number, the number of points, and D1 to D8.
_HEADER_BYTES = 72
_MAX_COLUMNS = 20  # ADIPLS writes 6, 7 or 9
# The error of extrapolating P from the first row to the centre, as a fraction of the rise in P.
_EXTRAPOLATION_ERROR = 1 / 300


def recognises(source: Source) -> bool:
    return _binary_layout(source.data) is not None or _text_counts(source) is not None


def read(source: Source, request: Request) -> Model1D:
    variant, constants, rows = (
        _read_text(source, request)
        if _binary_layout(source.data) is None
        else _read_binary(source.data)
    )
    mass, radius, central_pressure = constants[:3]
    if not all(0 < value < MAX_VALUE for value in (mass, radius)):
        raise ReadError(f"D1 and D2 must be the mass and the radius, not {mass:g} and {radius:g}")
    x, A1, Vg, gamma1, buoyancy, U, *more = rows[::-1].T if rows[0, 0] > rows[-1, 0] else rows.T
    # In a rotating model, A1 and Vg hold the effective gravity g_eff, and A6 is g/g_eff.
    A6 = more[0] if more else np.ones(x.size)
    if not (A6 > 0).all():
        raise ReadError(f"D8 marks a rotating model, but A6 = g/g_eff is {A6.min():g}")
    if not np.isfinite(x[-1] + A1[-1] + gamma1[-1] + U[-1]):
        raise ReadError(f"point {x.size}: x, q/x^3, Gamma1 and U must be finite numbers")
    # This is equation A.50 of the ADIPLS notes, which reduces to their 5.3 where A6 = 1.
    density = A1 * A6 * U * mass / (4 * np.pi * radius**3)
    pressure_over_G = mass / radius * A1 * x * x * density / (Vg * gamma1)
    repairs = []
    if U[-1] == 0 or (constants[6] >= 0 and not 0 < Vg[-1] < 1e30):
        # At a singular surface, as of a polytrope, P is zero and the file cannot hold Vg or A.
        pressure_over_G[-1] = 0.0
        buoyancy = np.append(buoyancy[:-1], buoyancy[-2])
        repairs.append("singular surface: buoyancy taken from the row below")
    centre, error = _central_pressure(x, pressure_over_G, mass / radius * A1 * density)
    estimate = _estimate_G(constants, gamma1[0], float(central_pressure / centre), error)
    G, origin = choose(request, estimate)
    pressure = G * pressure_over_G
    if x[0] < CENTRE_RADIUS:
        pressure[0] = G * centre if origin.startswith(("given", "assumed")) else central_pressure
    return assemble(
        request,
        variant=variant,
        repairs=repairs,
        G=G,
        G_origin=origin,
        mass=mass,
        photosphere=radius,
        r=x * radius,
        density=density,
        pressure=pressure,
        enclosed_mass=A1 * A6 * x**3 * mass,
        gamma1=gamma1,
        buoyancy=buoyancy,
        angular_velocity=_angular_velocity(A1, A6) * np.sqrt(G * mass / radius**3),
        maybe_mesa=True,
    )


def _column_names(constants: Array, width: int) -> tuple[str, ...]:
    """Return the names of the columns to read, which include A6 for a rotating model.

    A tens digit of 2 in D8 marks such a model (readml.n.d.f of ADIPLS).
    """
    if (constants[7] + 0.1) // 10 % 10 != 2:
        return _NAMES
    if width < len(_ROTATING_NAMES):
        raise ReadError(f"D8 = {constants[7]:g} marks a rotating model, but column A6 is missing")
    return _ROTATING_NAMES


def _angular_velocity(A1: Array, A6: Array) -> Array:
    """Return Omega in units of sqrt(GM/R^3), from g_eff = g - 2/3 Omega^2 r (equation A.43)."""
    rate = np.sqrt(1.5 * np.maximum(A1 * (A6 - 1), 0.0))
    rate[0] = rate[0] or rate[1]  # at the centre A6 is 0/0, and may be written as 1
    return rate


def _central_pressure(x: Array, pressure: Array, curvature: Array) -> tuple[float, float]:
    """Extrapolate the pressure to x = 0, where the file's columns give 0/0.

    Near the centre, dP/dx = -curvature x. Returns the value extrapolated from the first row, and
    its relative error, which is estimated by also extrapolating from the second.
    """
    rows = np.flatnonzero(x > CENTRE_RADIUS)[:2]
    if rows.size < 2:
        raise ReadError("the model needs at least two points beside the centre")
    first, second = pressure[rows] + x[rows] ** 2 * (curvature[0] + curvature[rows]) / 4
    extrapolated = 1 - pressure[rows[0]] / first
    return first, float(abs(second / first - 1) + _EXTRAPOLATION_ERROR * extrapolated)


def _estimate_G(constants: Array, gamma1: float, ratio: float, error: float) -> Estimate | None:
    """Estimate G from the global values. `ratio` is D3, the central pressure, over the rows' P/G.

    That ratio is G, with the relative `error` of the extrapolation to the centre. D5, the second
    derivative of the pressure there, gives G exactly if the writer computed it from G. We take it
    that it did if the result is a known value, and agrees with `ratio`.
    """
    if not 0 < ratio < MAX_VALUE:
        return None
    _, radius, pressure, density, curvature = constants[:5]
    G = float(3 * curvature * gamma1 * pressure / (4 * np.pi * (density * radius) ** 2))
    is_known = any(abs(G / known - 1) < 1e-6 for known in KNOWN)  # to their six digits
    if is_known and abs(G / ratio - 1) < 1e-4:  # the accuracy of `ratio` on a coarse mesh
        return Estimate(G, 1e-6, "the central pressure derivative")
    return Estimate(ratio, error, "the central pressure")


def _binary_layout(data: bytes) -> tuple[str, int, int, int] | None:
    """Return the layout of the first Fortran record, or None if that record is not a model.

    The layout is the byte order, the size of a record marker, and the numbers of points and
    columns.
    """
    if len(data) < 8 + _HEADER_BYTES:
        return None
    for order, marker in ("<I", ">I", "<Q", ">Q"):
        length, _, points, mass, radius = struct.unpack_from(f"{order}{marker}2i2d", data)
        if points > 1 and 1e-10 < mass < MAX_VALUE and 1e-10 < radius < MAX_VALUE:
            width, rest = divmod(length - _HEADER_BYTES, 8 * points)
            if not rest and len(_NAMES) <= width <= _MAX_COLUMNS:
                return order, struct.calcsize(order + marker), points, width
    return None


def _read_binary(data: bytes) -> tuple[str, Array, Array]:
    """Return a description of the variant, the values D1 to D8, and the rows of an AMDL file."""
    layout = _binary_layout(data)
    assert layout is not None
    order, marker, points, width = layout
    check_size(points, width)
    size = 2 * marker + _HEADER_BYTES + 8 * points * width
    if len(data) < size or data[size - marker : size] != data[:marker]:
        raise ReadError(
            f"{points} points need a record of {size} bytes, but the file has {len(data)} and does "
            "not close it: it is truncated or damaged; copy it again"
        )
    if data[size:].strip(b"\0\n"):
        raise ReadError("more records follow the first model: give one model a file")
    values = np.frombuffer(data, f"{order}f8", 8 + points * width, marker + 8).astype(float)
    names = _column_names(values[:8], width)
    rows = values[8:].reshape(points, width)[:, : len(names)]
    if not np.isfinite(rows[:-1]).all():
        point, column = np.argwhere(~np.isfinite(rows))[0]
        raise ReadError(f"point {point + 1}: {names[column]} is not a finite number")
    return f"{'little' if order == '<' else 'big'}-endian, {width} columns", values[:8], rows


def _text_counts(source: Source) -> tuple[int, list[int]] | None:
    """Return the index and the three integers of FAMDL's first line, or None for another file."""
    lines = source.filled_lines(2, "#!")
    counts = integers(lines[0][1]) if len(lines) == 2 else []
    if len(counts) != 3 or not len(_NAMES) <= counts[2] + 1 <= _MAX_COLUMNS:
        return None
    following = words(lines[1][1])
    return (lines[0][0], counts) if len(following) > 3 and number(following[0]) > 0 else None


def _read_text(source: Source, request: Request) -> tuple[str, Array, Array]:
    """Return a description of the variant, the values D1 to D8, and the rows of an FAMDL file."""
    if (found := _text_counts(source)) is None:
        raise ReadError("neither an AMDL record nor FAMDL text (three integers, then D1 to D8)")
    line, (_, points, functions) = found
    fields = NumberBlock(source, line + 1, request=request)
    table = fields.blocks(8, points, functions + 1)
    constants = fields.values(np.arange(8), "a global value")
    names = _column_names(constants, table.width)
    rows = np.transpose([table.column(k, name) for k, name in enumerate(names)])
    return f"FAMDL, {table.width} columns", constants, rows
