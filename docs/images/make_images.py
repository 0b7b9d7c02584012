"""Draw the pictures of three pages of the manual, by running the code that those pages show.

From the top of the checkout, with rubis installed:

python docs/images/make_images.py [FOLDER]

What the code prints is passed on, to be compared with the output that the pages quote.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

HERE = Path(__file__).resolve().parent
PAGES = ("pictures.md", "tutorial-star.md", "tutorial-modes.md")
WIDEST = 1250  # pixels, which is more than the column of the site
LARGEST_FILE = 150_000  # bytes


def run_page(text: str, folder: Path) -> None:
    """Run the commands of a page in a folder, and then its Python blocks as one program."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for language, program in ("sh", ["bash", "-e", "-c"]), ("python", [sys.executable, "-c"]):
        code = "\n".join(re.findall(rf"^```{language}\n(.*?)^```", text, re.M | re.S))
        subprocess.run([*program, code], cwd=folder, env={**os.environ, "PATH": path}, check=True)


def pair(height: float = 3.3) -> tuple[Figure, list]:
    """Make a figure of two panels, for the other scripts of this folder."""
    figure = Figure(figsize=(9.8, height), dpi=100, layout="constrained")
    figure.get_layout_engine().set(w_pad=0.1)
    return figure, list(figure.subplots(1, 2, gridspec_kw={"wspace": 0.08}))


def save(figure: Figure, path: Path) -> None:
    figure.savefig(path)
    shrink(path, path)


def shrink(source: Path, target: Path) -> None:
    """Save a picture with six bits a colour, which does not show, or with a palette if it must."""
    with Image.open(source) as image:
        small = image.convert("RGB")
    small.thumbnail((WIDEST, WIDEST), Image.Resampling.LANCZOS)
    small.point(lambda value: value | 3).save(target, optimize=True)
    if target.stat().st_size > LARGEST_FILE:
        small.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2).save(target, optimize=True)


def make_images(target: Path) -> None:
    for page in PAGES:
        text = (HERE.parent / page).read_text(encoding="utf-8")
        with tempfile.TemporaryDirectory() as folder:
            run_page(text, Path(folder))
            for name in re.findall(r"\]\(images/(.*?)\)", text):
                shrink(Path(folder, name), target / name)


if __name__ == "__main__":
    make_images(Path(sys.argv[1]) if sys.argv[1:] else HERE)
