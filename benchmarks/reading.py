"""Time `io_formats.read` beside tomso and mesa-reader, on the same uncompressed files.

    python benchmarks/reading.py [FILE...]

Without files, a synthetic star is written in each format. Each figure is the best of several
calls in one process, after a first call that pays for imports. The peers only parse; `read` also
takes a checksum, recovers G and validates the model.
"""

import argparse
import sys
import tempfile
import timeit
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import mesa_reader
from tomso import adipls, fgong, gyre, mesa

from io_formats import read
from io_formats._parsing.source import Source


def gsm_arrays(path: str) -> object:
    """`load_gsm` reads nothing until asked: ask for what `read` returns."""
    model = gyre.load_gsm(path)
    arrays = [
        model.data[name] for name in ("r", "M_r", "P", "rho", "T", "N2", "Gamma_1", "Omega_rot")
    ]
    return arrays, model.M, model.R, model.L


def amdl_arrays(path: str) -> object:
    """`load_amdl` returns the file's dimensionless columns: derive what `read` returns."""
    model = adipls.load_amdl(path)
    return model.r, model.m, model.rho, model.P, model.Gamma_1, model.AA


PEERS: dict[str, dict[str, Callable[[str], object]]] = {
    "fgong": {"tomso": fgong.load_fgong},
    "gyre": {"tomso": gyre.load_gyre},
    "gsm": {"tomso, opening only": gyre.load_gsm, "tomso, the same arrays": gsm_arrays},
    "amdl": {"tomso, loading only": adipls.load_amdl, "tomso, the same arrays": amdl_arrays},
    "mesa": {
        "tomso": mesa.load_profile,
        "mesa-reader": partial(mesa_reader.MesaData, file_type="log"),
    },
    "mesa-mod": {"mesa-reader": partial(mesa_reader.MesaData, file_type="model")},
}


def synthetic(folder: Path, points: int) -> list[Path]:
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
    from sample_models import evolution_files
    from sample_models import pulsation_files as files
    from sample_models.structures import star

    model = star(points // 30 * 30 + 1)
    (folder / "star.fgong").write_text(files.fgong(model))
    (folder / "star.gyre").write_text(files.gyre(model))
    (folder / "star.amdl").write_bytes(files.amdl(*files.amdl_arrays(model)))
    files.write_gsm(folder / "star.gsm", model)
    cells = evolution_files.cells(star(points // 30 * 120 + 1), 4)
    columns, header = evolution_files.profile_columns(cells), evolution_files.profile_header(cells)
    (folder / "star.profile").write_text(evolution_files.profile(columns, header))
    return sorted(folder.iterdir())


def uncompressed(path: Path, folder: Path) -> Path:
    copy = folder / path.name.removesuffix(".gz")
    with Source.open(str(path)) as source:
        copy.write_bytes(source.data)
    return copy


def milliseconds(reader: Callable[[str], object], path: Path, repeats: int) -> float:
    reader(str(path))
    return 1e3 * min(timeit.repeat(lambda: reader(str(path)), number=1, repeat=repeats))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--points", type=int, default=2400, help="of the synthetic star")
    parser.add_argument("--repeats", type=int, default=15)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print("| File | Format | Points | rubis, ms | Peer | Peer, ms | Peer over rubis |")
    print("|---|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        copies = [uncompressed(path, folder) for path in options.files]
        for path in copies or synthetic(folder, options.points):
            model = read(path)
            ours = milliseconds(read, path, options.repeats)
            start = f"| {path.name} | {model.provenance.format} | {model.r.size} | {ours:.2f} |"
            peers = PEERS.get(model.provenance.format, {})
            if not peers:
                print(f"{start} none | | |")
            for peer, reader in peers.items():
                try:
                    theirs = milliseconds(reader, path, options.repeats)
                except Exception as error:
                    print(f"{start} {peer} | {type(error).__name__} | |")
                else:
                    print(f"{start} {peer} | {theirs:.2f} | {theirs / ours:.2f} |")


if __name__ == "__main__":
    main()
