"""Where a model came from, and what was done to it on the way."""

from rubis.common.validated import Frozen


class Provenance(Frozen):
    """The origin of a `Model1D`.

    Attributes
    ----------
    path, format, variant : str
        The file, its format's name, and the version or flavour of that format.
    sha256 : str
        The checksum of the file as it is stored on disk.
    header : str
        The file's own free text.
    G_origin : str
        Where the constant G came from: stored, recovered from the structure, given or assumed.
    repairs : tuple of str
        Every change made to the file's values.
    warnings : tuple of str
        What the reader warned about.
    origin : Provenance or None
        For a model read from our own HDF5, the provenance that it was stored with.

    Examples
    --------
    >>> from io_formats import read
    >>> provenance = read("sample:star.fgong").provenance
    >>> provenance.format, provenance.G_origin
    ('fgong', ...)
    """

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
        """Record more changes to the file's values.

        Parameters
        ----------
        *repairs : str
            One phrase for each change.

        Returns
        -------
        Provenance
            A copy whose `repairs` end with these.
        """
        return self.model_copy(update={"repairs": (*self.repairs, *repairs)}) if repairs else self

    def __repr__(self) -> str:
        """Show only the attributes that have a value, with the long texts cut short."""
        known = {name: value for name, value in self if value}
        for name, length in (("sha256", 12), ("header", 60)):
            if len(known.get(name, "")) > length:
                known[name] = known[name][:length] + "..."
        return f"Provenance({', '.join(f'{name}={value!r}' for name, value in known.items())})"
