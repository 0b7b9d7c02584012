"""Where a model came from, and what was done to it on the way."""

from pydantic import BaseModel, ConfigDict


class Provenance(BaseModel):
    """The origin of a `Model1D`.

    Attributes
    ----------
    path, format, variant : str
        The file, its format's name, and the version or flavour of that format.
    sha256 : str
        Checksum of the file as stored.
    header : str
        The file's own free text.
    G_origin : str
        How G was obtained: stored, recovered from the structure, given or assumed.
    repairs : tuple of str
        Every change made to the file's values.
    warnings : tuple of str
        What the reader warned about.
    origin : Provenance or None
        For a model read from our own HDF5, the provenance that it was stored with.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    path: str = ""
    format: str = ""
    variant: str = ""
    sha256: str = ""
    header: str = ""
    G_origin: str = ""
    repairs: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    origin: "Provenance | None" = None

    def repaired(self, *repairs: str) -> "Provenance":
        """A copy that also records `repairs`."""
        return self.model_copy(update={"repairs": (*self.repairs, *repairs)}) if repairs else self
