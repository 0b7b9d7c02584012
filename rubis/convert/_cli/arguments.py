"""The command's flags and its help. Values stay text here: `Settings` reads them, as for Python."""

import argparse
import shutil
import textwrap
from typing import NoReturn

import io_formats
import rubis
from rubis import InputError, Model1D, Model2D
from rubis.convert._cli.layout import WIDTH
from rubis.convert._job.mode_request import EXAMPLES
from rubis.convert._job.settings import formats_for
from rubis.deformation.deform import PRESERVE, SOLVERS

_DESCRIPTION = """\
Deform a 1D model of a star or a planet under rotation, compute its modes,
and write it for another program. With no rate, the model stays as its file
has it. Without -o, the command only reports."""

_MODES = """\
SPEC asks for modes in one of these ways. Ranges include both ends.
  l=0:2,n=1:8               By their labels at rest, for every m unless m is
                            given. n is negative for g modes, as in GYRE.
  l=2:10,m=l,n=0            Sectoral modes. A positive m is prograde.
  k=0,m=1,n=-80:-10         A pattern of g modes, with k = l - |m|, or of
  k=-2,m=-1,n=-60:-20       r modes, whose k and m are negative.
  k=0,m=1,between=1.6:2c/d  The modes of such a family in a range.
  between=300:600uHz,m=0:2  All the modes in a range.
  near=4.2c/d,count=6,m=0   The nearest ones. A bare number is w/Omega_K.
A search by frequency takes m=0 by default, and max_degree=L to bound the
degrees listed. Any SPEC may add parity=even, harmonics=20 or tolerance=1e-5."""

_EPILOG = """\
examples:
  Describe a model:
    %(prog)s sample:star.fgong
  Spin a star to 0.6 of the Keplerian rate, and write it for TOP:
    %(prog)s sample:star.fgong --omega 0.6 -o star.dat --to top
  Print the multiplets of that star, and save them as GYRE would:
    %(prog)s sample:star.fgong --omega 0.1 \\
        --modes l=0:1,n=1:3 --save-modes summary.h5
  Print a period-spacing pattern of prograde g modes:
    %(prog)s sample:gamma_doradus.gyre \\
        --angular-velocity 1.2c/d --modes k=0,m=1,n=-25:-20
  Fit the layers of a planet to its radius and its J2:
    %(prog)s sample:saturn.toml --period 10.56h
  Find the gravitational moments and the Love numbers of a planet:
    %(prog)s sample:planet.txt --period 9.925h --tide 5.9
  Give a polytrope a differential rotation, and print the result as JSON:
    %(prog)s polytrope:3 --omega 0.6 --law lorentzian:1 --json
  Deform a grid of models, which resumes if it is run again:
    %(prog)s sample:LOGS --omega 0.2:0.6:0.2 \\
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
    for add_group in (
        _input,
        _rotation,
        _modes,
        _observations,
        _output,
        _report,
        _grids,
        _accuracy,
    ):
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
        help="A model file, which may be compressed; polytrope:N; a composite polytrope or the "
        "layers of a planet in TOML; a folder, such as MESA's LOGS; @FILE, for a file that lists "
        "paths; or sample:NAME, for a model that is installed with rubis (sample: lists them).",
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
    add(
        "--gamma1",
        metavar="X",
        help="Gamma1 where the file has none: a number such as 5/3, adiabatic, or inf for "
        "incompressible matter.",
    )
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
        "table:FILE. The laws 'shellular' and 'model' take the file's own Omega, and need no rate. "
        "The first keeps Omega constant on isobars, and the second fits it by a law that is "
        "constant on cylinders.",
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
        action="append",
        help="Compute these adiabatic modes. Repeat the option to join several sets. With no rate, "
        "the model is as its file has it: at rest, or at its own rotation.",
    )
    add(
        "--inclination",
        metavar="ANGLE",
        help="The angle between the axis and the line of sight, in degrees, for the visibility. "
        "The default is 60.",
    )
    add(
        "--limb-darkening",
        metavar="U",
        help="The coefficient of the linear law, for the visibility. The default is 0.",
    )
    add(
        "--save-modes",
        metavar="FILE",
        help="Save the modes: as our table in .ecsv or .fits, or as GYRE's summary in .h5 or .txt. "
        "A grid makes one table, or one summary for each model and rate.",
    )
    add(
        "--save-eigenfunctions",
        metavar="FILE",
        help="Save the eigenfunctions on a grid of levels and colatitudes, as .h5.",
    )


def _observations(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("comparison with observations").add_argument
    add(
        "--observed",
        metavar="FILE",
        help="Compare the modes with this list of frequencies or periods. A grid then ends with "
        "the model and the rate that fit best.",
    )
    add(
        "--observed-unit",
        metavar="UNIT",
        help="The unit of that list, if the file does not tell: uHz, c/d, d or s.",
    )
    add(
        "--observed-columns",
        metavar="SPEC",
        help="Its columns, if their headings do not tell, as in frequency=3,error=4,l=2,n=1.",
    )
    add(
        "--match",
        metavar="METHOD",
        help="How the modes are paired: by label, as a period-spacing pattern, or with the nearest "
        "one. METHOD is label, pattern or nearest, and by default follows from the list.",
    )
    add(
        "--surface-correction",
        metavar="NAME",
        help="Fit this correction, and apply it before comparing: ball-gizon.",
    )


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
        help="Save a picture of the model, or of its modes and the observed ones. This needs "
        "matplotlib.",
    )
    add("--force", action="store_true", help="Replace existing files, but never an input.")


def _report(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("report").add_argument
    add("--json", action="store_true", help="Print one line of JSON for each model instead.")
    add(
        "--verbose",
        action="store_true",
        help="Add the mesh, the history of the iteration, the virial terms, and all the figures "
        "of an export. With --modes, add the whole report on the model.",
    )
    add(
        "--reference-radius",
        metavar="R",
        help="The radius that the gravitational moments and the Love numbers refer to, as in "
        "71492km. The default is the equatorial radius.",
    )
    add(
        "--tide",
        metavar="DISTANCE",
        help="Add the Love numbers for a satellite on a circular equatorial orbit, as in 421700km. "
        "A bare number is in equatorial radii.",
    )
    add(
        "--darkening",
        action="store_true",
        help="Add the effective temperature and gravity at the pole and on the equator.",
    )
    add("--highest-omega", action="store_true", help="Add the highest rate with an equilibrium.")


def _grids(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("grids and processes").add_argument
    add(
        "--jobs",
        metavar="N",
        help="Share the models of a grid, or the families of modes of one model, among N processes "
        "on this machine.",
    )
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
        if message.startswith("argument --modes:"):
            raise InputError(f"--modes needs to know which modes: give, for example, {EXAMPLES}")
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
