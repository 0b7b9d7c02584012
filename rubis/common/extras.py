"""Tell the user how to install an optional dependency."""

from rubis.common.errors import InputError

# What each extra of pyproject.toml installs.
REQUIREMENTS = {"plot": "matplotlib>=3.8", "cluster": "dask[distributed]>=2024.1"}


def missing_extra(extra: str, purpose: str) -> InputError:
    """Return the error to raise when `purpose`, such as "--scheduler", lacks this extra.

    The advice names the library itself, so it works with or without a checkout of rubis.
    """
    return InputError(
        f"{purpose} needs the extra rubis-interop[{extra}], which is not installed: run "
        f'pip install "{REQUIREMENTS[extra]}"'
    )
