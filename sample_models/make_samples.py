"""Write the sample models. From the top of the checkout:

python -m sample_models.make_samples [FOLDER]
"""

import sys
from pathlib import Path

from sample_models import evolution_files, structures
from sample_models import pulsation_files as files


def make_samples(folder: Path) -> None:
    star = structures.star()
    texts = {
        "star.fgong": files.fgong(star),
        "star.gyre": files.gyre(star),
        "gamma_doradus.gyre": files.gyre(structures.gamma_doradus()),
        "star.osc": files.osc(star),
        "star.losc": files.losc(star),
        "star.wdec": files.wdec(star),
        "star.famdl": files.famdl(*files.amdl_arrays(star)),
        "rotating_star.osc": files.osc(structures.star(rotating=True)),
        "planet.txt": files.upstream(structures.planet()),
        **evolution_files.texts(),
    }
    (folder / "LOGS").mkdir(exist_ok=True)
    for name, text in texts.items():
        (folder / name).write_bytes(text.encode())
    (folder / "star.amdl").write_bytes(files.amdl(*files.amdl_arrays(star)))
    files.write_gsm(folder / "star.gsm", star)
    files.write_poly(folder / "polytrope.h5")


if __name__ == "__main__":
    make_samples(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent)
