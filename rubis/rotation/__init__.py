"""Rotation laws, and the forms in which a rate can be given."""

import sys

# Upstream RUBIS 2 has a module `rubis.rotation`, which this folder hides. If its `__init__.py` has
# overwritten ours, which loads `rubis.common` first, then its own import ends here.
if "rubis.common" not in sys.modules:
    from _rubis_interop import check_installation

    check_installation()
