"""Draw the pictures of the manual from the sample models. From the top of the checkout:

python docs/images/make_images.py [FOLDER]
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from io_formats import read
from rubis import deform, plot
from rubis.modes import follow_modes

HERE = Path(__file__).resolve().parent
SAMPLES = HERE.parents[1] / "sample_models"


def pair(height: float = 3.3) -> tuple[Figure, list]:
    figure = Figure(figsize=(9.8, height), dpi=100, layout="constrained")
    figure.get_layout_engine().set(w_pad=0.1)
    return figure, list(figure.subplots(1, 2, gridspec_kw={"wspace": 0.08}))


def save(figure: Figure, path: Path) -> None:
    """With six bits a colour, which halves the file and does not show."""
    figure.savefig(path)
    with Image.open(path) as image:
        coarse = image.convert("RGB").point(lambda value: value | 3)
    coarse.save(path, optimize=True)


def make_images(folder: Path) -> None:
    star = deform(read(SAMPLES / "star.fgong"), omega=0.8)
    figure, (left, right) = pair()
    plot.section(star, ax=left, flux_lines=6)
    plot.surface(star, ax=right)
    save(figure, folder / "section.png")

    planet = deform(read(SAMPLES / "planet_cepam.csv"), period="9.925h")
    figure, (left, right) = pair(3.6)
    plot.profile(planet, ax=left).legend(frameon=False)
    plot.section(planet, ax=right)
    save(figure, folder / "planet.png")

    sheared = deform(star.source, omega=0.7, law="lorentzian:2")
    figure, (left, right) = pair(2.6)
    plot.section(sheared, "angular_velocity", ax=left)
    plot.section(sheared, "N2", ax=right, log=True)
    save(figure, folder / "differential.png")

    figure, (left, right) = pair()
    plot.convergence(star, ax=left)
    plot.spectrum(star, ax=right)
    save(figure, folder / "convergence.png")

    figure, (left, right) = pair(3.5)
    plot.mode_section(follow_modes(deform(star.source, omega=0.6), l=0, n=11)[0], ax=left)
    plot.echelle(
        follow_modes(deform(star.source, omega=0.1), l=[0, 1, 2], n=range(6, 11)), ax=right
    )
    save(figure, folder / "p_modes.png")

    figure, (left, right) = pair(3.5)
    plot.period_spacing(
        follow_modes(deform(star.source, omega=0.1), l=1, n=range(-18, -5)), ax=left
    )
    rates = [deform(star.source, omega=step / 20) for step in range(9)]
    plot.frequency_against_rate([follow_modes(each, l=[0, 1, 2], n=2) for each in rates], ax=right)
    save(figure, folder / "patterns.png")


if __name__ == "__main__":
    make_images(Path(sys.argv[1]) if sys.argv[1:] else HERE)
