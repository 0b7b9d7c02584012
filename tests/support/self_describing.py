"""What our HDF5, ECSV and FITS files of a 2D model hold, read without rubis, as quantities."""

import h5py
from astropy.io import fits
from astropy.table import QTable
from astropy.units import Quantity


def from_hdf5(path):
    with h5py.File(path) as file:
        return [
            {name: Quantity(item[()], item.attrs["unit"]) for name, item in file[group].items()}
            for group in ("globals", "fields", "photosphere")
        ]


def from_ecsv(path):
    table = QTable.read(path)
    scalars = {k: Quantity(v) for k, v in table.meta.items() if isinstance(v, float | Quantity)}
    fields = {"theta": scalars.pop("theta"), **{k: Quantity(table[k]) for k in table.colnames}}
    return scalars, fields, {k: Quantity(v) for k, v in table.meta["photosphere"].items()}


def from_fits(path):
    table = QTable.read(path)
    with fits.open(path, memmap=False) as file:
        scalars = {
            key if key[0] == "J" or key == "G" else key.lower(): Quantity(value, unit.strip("[]"))
            for key, value, unit in file["MODEL"].header.cards
            if isinstance(value, float)
        }
        surface = {
            each.name.lower().removeprefix("photosphere_"): Quantity(
                each.data, each.header.get("BUNIT", "")
            )
            for each in file[2:]
        }
    surface["flux_origin"] = scalars.pop("flux_origin")
    fields = {"theta": surface["theta"], **{k: Quantity(table[k]) for k in table.colnames}}
    return scalars, fields, surface


# Each gives the global values, the fields and the photosphere.
READERS = {"h5": from_hdf5, "ecsv": from_ecsv, "fits": from_fits}
