"""The command's flags and its help. Values stay text here: `Settings` reads them, as for Python."""

import argparse
import shutil
import textwrap
from typing import NoReturn

import io_formats
import rubis
from rubis import InputError, Model1D, Model2D
from rubis.convert._cli.layout import WIDTH
from rubis.convert._job.settings import formats_for
from rubis.deformation.deform import PRESERVE, SOLVERS

_DESCRIPTION = """\
Deform a 1D model of a star or a planet under rotation, compute its modes,
and write it for another program. With no rate, the model stays as its file
has it. Without -o, the command only reports."""

_MODES = """\
SPEC asks for modes in one of three ways. Ranges include both ends.
  l=0:2,n=1:8               By their labels at rest, for every m unless m is
                            given. n is negative for g modes, as in GYRE.
  between=300:600uHz,m=0:2  All those in a range. A positive m is prograde.
  near=4.2c/d,count=6,m=0   The nearest ones. A bare number is w/Omega_K.
A search by frequency takes m=0 by default, and max_degree=L to bound the
degrees listed. Any SPEC may add parity=even, harmonics=20 or tolerance=1e-5."""

_EPILOG = """\
examples:
  Describe a model:
    %(prog)s sample_models/star.fgong
  Spin a star to 0.6 of the Keplerian rate, and write it for TOP:
    %(prog)s sample_models/star.fgong --omega 0.6 \\
        -o star.dat --to top
  Print the multiplets of that star:
    %(prog)s sample_models/star.fgong --omega 0.3 \\
        --modes l=0:2,n=1:4
  Find the gravitational moments of a planet:
    %(prog)s sample_models/planet.txt --period 9.925h \\
        --reference-radius 71492km
  Give a polytrope a differential rotation, and print the result as JSON:
    %(prog)s polytrope:3 --omega 0.6 --law lorentzian:1 --json
  Deform a grid of models, which resumes if it is run again:
    %(prog)s sample_models/LOGS --omega 0.2:0.6:0.2 \\
        -o out/ --to hdf5 --jobs 2

exit status:
  0    Done.
  1    Some models of a grid failed.
  2    The input or the usage is wrong, or a file cannot be written.
  3    No equilibrium was found.
  130  The run was interrupted."""


def parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="python -m rubis.convert",
        usage="%(prog)s INPUT... [-o OUTPUT] [options]",
        description=_DESCRIPTION,
        epilog=_EPILOG,
        formatter_class=_Formatter,
        allow_abbrev=False,
        add_help=False,
    )
    for add_group in (_input, _rotation, _modes, _output, _report, _grids, _accuracy):
        add_group(parser)
    add = parser.add_argument_group("about the command").add_argument
    add("-h", "--help", action="help", help="Print this help.")
    add(
        "--version",
        action="version",
        version=f"rubis {rubis.__version__}",
        help="Print the version.",
    )
    return parser


def _input(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("input").add_argument
    add(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="A model file, which may be compressed; polytrope:N; a composite polytrope in TOML; "
        "a folder, such as MESA's LOGS; or @FILE, for a file that lists paths.",
    )
    add(
        "--from",
        dest="from_format",
        metavar="FORMAT",
        help="The format of the input, which is otherwise recognised by its content: "
        f"{', '.join(io_formats.FORMATS)}.",
    )
    add(
        "--columns",
        metavar="SPEC",
        help="Where a table has its quantities, by number or by name, as in "
        "r=3:earthRad,rho=5:g/cm3,P=2:GPa.",
    )
    add(
        "--shells",
        action="store_true",
        help="Take each row of a table as a uniform shell, listed by its outer radius.",
    )
    add("--gamma1", metavar="X", help="Gamma1 where the file has none: 5/3, say, or adiabatic.")
    add("--mass", metavar="M", help="The mass, if the file has none, as in 2Msun.")
    add("--radius", metavar="R", help="The radius, if the file has none, as in 1.5Rsun.")
    add(
        "--gravitational-constant",
        dest="G",
        metavar="G",
        help="The value of G, if the file has none, as in 6.674e-8.",
    )


def _rotation(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "rotation",
        "Give the equatorial rate in one of five forms. A list (0.2,0.4 or 10h,12h) or\n"
        "a range START:STOP:STEP (0.1:0.9:0.1 or 100:300:50km/s) makes a grid.",
    ).add_argument
    for flag, text in {
        "--omega": "The angular velocity over the Keplerian one of the deformed model, as in 0.6.",
        "--q": "The square of omega.",
        "--period": "The period, with its unit, as in 9.925h.",
        "--velocity": "The velocity of the photosphere, as in 200km/s.",
        "--angular-velocity": "The angular velocity, as in 1e-4rad/s or 1.2c/d.",
    }.items():
        add(flag, metavar="X", action=_Join, help=text)
    add(
        "--law",
        help="The rotation law: solid (the default), lorentzian:ALPHA, plateau:ALPHA,SCALE or "
        "table:FILE. Two more come from the file's own rotation, and need no rate: shellular "
        "keeps it constant on isobars, and model fits it by a law that is constant on cylinders.",
    )
    add(
        "--preserve",
        metavar="WHAT",
        choices=PRESERVE,
        help="What is kept of the 1D model. barotrope keeps density against pressure, and volume "
        "keeps density against the volume of each level. The default, auto, takes volume for a "
        "file that already rotates at the rate asked for, and barotrope otherwise.",
    )
    add(
        "--target-mass",
        metavar="M",
        help="Find which 1D mass, among those of the inputs, deforms into this one, as in 2Msun.",
    )


def _modes(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("oscillation modes", _MODES).add_argument
    add(
        "--modes",
        metavar="SPEC",
        action=_Join,
        help="Compute these adiabatic modes. With no rate, the model is as its file has it: at "
        "rest, or at its own rotation.",
    )
    add(
        "--inclination",
        metavar="ANGLE",
        help="The angle between the axis and the line of sight, in degrees, for the visibility. "
        "The default is 60.",
    )
    add("--save-modes", metavar="FILE", help="Save a table of the modes, as .ecsv or .fits.")


def _output(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", metavar="PATH", help="The file to write, or the folder for a grid.")
    add(
        "--to",
        type=str.lower,
        metavar="FORMAT",
        help="The format of the output, where its suffix does not tell. For a 2D model: "
        f"{', '.join(formats_for(Model2D))}. For a 1D model: {', '.join(formats_for(Model1D))}.",
    )
    add(
        "--domains",
        metavar="N",
        help="The number of TOP's radial domains, or a list of the levels between them.",
    )
    add(
        "--points",
        metavar="N",
        help="The number of radial points in the output. For TOP it is that of each domain, "
        "and may be a list.",
    )
    add("--angles", metavar="N", help="The number of colatitudes in the output.")
    add(
        "--frequencies",
        metavar="LOW:HIGH",
        help="The frequencies that TOP's grid must resolve, as in 5:40uHz. The default is the "
        "usual p and g modes of such a star.",
    )
    add(
        "--mode-degree",
        metavar="L",
        help="The highest degree l of those modes. The default is 1, or 2 with --frequencies.",
    )
    add(
        "--plot",
        metavar="FILE",
        help="Save a picture of the model and its modes. This needs matplotlib.",
    )
    add("--force", action="store_true", help="Replace existing files, but never an input.")


def _report(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("report").add_argument
    add("--json", action="store_true", help="Print one line of JSON for each model instead.")
    add(
        "--verbose",
        action="store_true",
        help="Add the mesh, the history of the iteration, the virial terms, and all the figures "
        "of an export.",
    )
    add(
        "--reference-radius",
        metavar="R",
        help="The radius that the gravitational moments refer to, as in 71492km. The default is "
        "the equatorial radius.",
    )
    add(
        "--darkening",
        action="store_true",
        help="Add the effective temperature and gravity at the pole and on the equator.",
    )
    add("--highest-omega", action="store_true", help="Add the highest rate with an equilibrium.")


def _grids(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("grids").add_argument
    add("--jobs", metavar="N", help="Share the work among N processes on this machine.")
    add("--scheduler", metavar="ADDRESS", help="Send the work to the Dask cluster at this address.")
    add(
        "--summary",
        metavar="FILE",
        help="Save a table with a row for each model and rate, as .ecsv or .fits.",
    )


def _accuracy(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("accuracy of the equilibrium").add_argument
    add(
        "--tolerance",
        metavar="X",
        help="The relative error allowed in the radii and the mass. The default is 1e-10.",
    )
    add(
        "--solver",
        metavar="NAME",
        choices=SOLVERS,
        help="The coordinates for Poisson's equation: spherical, spheroidal or auto (the default).",
    )
    add(
        "--degree",
        metavar="L",
        help="The highest degree of the spherical harmonics. The default is what the tolerance "
        "needs.",
    )


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (--help lists the options)")


class _Formatter(argparse.RawDescriptionHelpFormatter):
    """Never wider than the reports, and with no break at the hyphen of a flag or a format."""

    def __init__(self, prog: str) -> None:
        super().__init__(prog, width=min(shutil.get_terminal_size().columns, WIDTH) - 1)

    def _split_lines(self, text: str, width: int) -> list[str]:
        return textwrap.wrap(text, width, break_on_hyphens=False, break_long_words=False)


class _Join(argparse.Action):
    """A flag given twice makes a list, where argparse would silently drop the first value."""

    def __call__(self, parser: object, namespace: object, values: object, *_: object) -> None:  # type: ignore[override]
        earlier = getattr(namespace, self.dest)
        setattr(namespace, self.dest, values if earlier is None else f"{earlier},{values}")
