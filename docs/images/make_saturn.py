"""Draw the picture of the tutorial on planets. From the top of the checkout:

python docs/images/make_saturn.py [FOLDER]
"""

import sys
from pathlib import Path

from make_images import HERE, pair, save

from io_formats import read_planet
from rubis import plot
from rubis.modes import follow_modes

C_RING = (74.5, 92.0)  # its edges, in 1000 km
SERIES = {
    0: ("o", "m = l, Lindblad"),
    1: ("^", "m = l - 1, vertical"),
    2: ("s", "m = l - 2, Lindblad"),
}


def make_saturn(folder: Path) -> None:
    saturn = read_planet("sample:saturn.toml").fit(period="10.56h").model
    figure, (left, right) = pair(3.6)
    plot.section(saturn, ax=left)

    right.axvspan(*C_RING, color="0.92")
    right.text(C_RING[1] - 0.3, 11.8, "C ring", color="0.35", ha="right", va="top")
    for difference, (marker, label) in SERIES.items():
        orders = range(2 + difference, 11)
        modes = [follow_modes(saturn, m + difference, 0, m, tolerance=1e-4)[0] for m in orders]
        radii = [(mode.lindblad_radius or mode.vertical_radius) / 1e8 for mode in modes]
        right.plot(radii, orders, marker=marker, markersize=5, linewidth=0.8, label=label)
    right.set(xlabel="Radius of the resonance (1000 km)", ylabel="Azimuthal order m", ylim=(1, 12))
    right.legend(frameon=False, loc="upper left", fontsize="small")
    save(figure, folder / "saturn.png")


if __name__ == "__main__":
    make_saturn(Path(sys.argv[1]) if sys.argv[1:] else HERE)
