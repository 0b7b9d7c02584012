"""The command's flags and its help."""

import argparse

import io_formats
import rubis
from rubis import Model1D, Model2D
from rubis.convert._job.settings import formats_for
from rubis.deformation.deform import PRESERVE, SOLVERS

_DESCRIPTION = """\
Deform a 1D model of a star or a planet under rotation, and write it for another program.
With no rate, nothing is deformed. Without -o, the command only reports."""

_EPILOG = """\
examples:
  Describe a model:
    %(prog)s sample_models/star.fgong
  Spin a star to 0.6 of the Keplerian rate, for TOP:
    %(prog)s sample_models/star.fgong --omega 0.6 -o star.dat --to top
  The gravitational moments of a planet:
    %(prog)s sample_models/planet.txt --period 9.925h --reference-radius 71492km
  A polytrope in differential rotation, as JSON:
    %(prog)s polytrope:3 --omega 0.6 --law lorentzian:1 --json
  A grid, which resumes if it is run again:
    %(prog)s sample_models/LOGS --omega 0.2:0.6:0.2 -o out/ --to hdf5 --jobs 2

exit status:
  0 done; 1 some models of a grid failed; 2 bad input or usage; 3 no equilibrium; 130 Ctrl-C"""


def parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m rubis.convert",
        usage="%(prog)s INPUT... [-o OUTPUT] [options]",
        description=_DESCRIPTION,
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"rubis {rubis.__version__}")

    add = parser.add_argument_group("input").add_argument
    add(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="a model file, possibly compressed; polytrope:N; a composite polytrope in TOML; "
        "a folder, such as MESA's LOGS; or @FILE, which lists paths",
    )
    add(
        "--from",
        dest="from_format",
        metavar="FORMAT",
        help=f"{', '.join(io_formats.FORMATS)} (default: by content)",
    )
    add("--columns", help="of a table, by number or name: r=3:earthRad,rho=5:g/cm3,P=2:GPa")
    add("--shells", action="store_true", help="a table lists uniform shells by outer radius")
    add("--gamma1", metavar="X", help="where the file has none: a number, or adiabatic")
    add("--gravitational-constant", dest="G", metavar="G", help="if the file has none: 6.674e-8")
    add("--mass", metavar="M", help="if the file has none: 2Msun")
    add("--radius", metavar="R", help="if the file has none: 1.5Rsun")

    add = parser.add_argument_group(
        "rotation",
        "Give the equatorial rate in one form: as a value, a list (0.2,0.4 or 10h,12h)\n"
        "or a range START:STOP:STEP (0.1:0.9:0.1 or 100:300:50km/s).",
    ).add_argument
    for flag, text in {
        "--omega": "Omega/Omega_K of the deformed model: 0.6",
        "--q": "the square of omega",
        "--period": "with a unit: 9.925h",
        "--velocity": "of the photosphere, with a unit: 200km/s",
        "--angular-velocity": "with a unit: 1e-4rad/s",
    }.items():
        add(flag, metavar="X", action=_Join, help=text)
    add(
        "--law",
        help="solid (default), lorentzian:ALPHA, plateau:ALPHA,SCALE, table:FILE, or model: the "
        "best fit to the file's own rotation, at its own rate unless one is given",
    )
    add(
        "--preserve",
        choices=PRESERVE,
        help="density against pressure, or against the volume of each level "
        "(default: volume if the model already rotates)",
    )
    add("--target-mass", metavar="M", help="find which mass among the inputs deforms into M: 2Msun")

    add = parser.add_argument_group("accuracy").add_argument
    add("--solver", choices=SOLVERS, help="(default: auto)")
    add("--degree", type=int, metavar="L", help="the highest in angle (default: as needed)")
    add("--tolerance", type=float, metavar="X", help="on the surface and the mass (default: 1e-10)")

    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", help="a file, or for a grid a folder")
    add(
        "--to",
        type=str.lower,
        metavar="FORMAT",
        help=f"2D: {', '.join(formats_for(Model2D))}; 1D: {', '.join(formats_for(Model1D))} "
        "(default: by suffix)",
    )
    add("--domains", type=_numbers, metavar="N", help="radial domains, in formats that have them")
    add("--points", type=_numbers, metavar="N", help="radial points of the output")
    add("--angles", type=int, metavar="N", help="colatitudes of the output")
    add("--plot", metavar="FILE", help="save a picture of the model (needs matplotlib)")
    add("--force", action="store_true", help="replace existing files, but never an input")

    add = parser.add_argument_group("report").add_argument
    add("--json", action="store_true", help="print one JSON object per model, a line each")
    add("--reference-radius", metavar="R", help="of the J's, with a unit: 71492km (default: Req)")
    add("--darkening", action="store_true", help="add Teff and gravity at the pole and the equator")
    add("--highest-omega", action="store_true", help="add the highest rate with an equilibrium")

    add = parser.add_argument_group("grids").add_argument
    add("--jobs", type=int, metavar="N", help="worker processes on this machine")
    add("--scheduler", metavar="ADDRESS", help="of a Dask cluster to use instead")
    add("--summary", metavar="FILE", help="save a row per model and rate, as .ecsv or .fits")
    return parser


class _Join(argparse.Action):
    """A rate given twice is a list, where argparse would silently drop the first."""

    def __call__(self, parser: object, namespace: object, values: object, *_: object) -> None:  # type: ignore[override]
        earlier = getattr(namespace, self.dest)
        setattr(namespace, self.dest, values if earlier is None else f"{earlier},{values}")


def _numbers(text: str) -> int | float | tuple[int | float, ...]:
    try:
        values = [
            int(word) if word.strip().isdecimal() else float(word) for word in text.split(",")
        ]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number or a list of them") from None
    return values[0] if len(values) == 1 and isinstance(values[0], int) else tuple(values)
