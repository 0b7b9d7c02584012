"""Rotation laws, and the forms in which a rotation rate can be given.

Equation numbers refer to docs/theory/deformation.md and docs/theory/shellular.md.
"""

import sys

# The original RUBIS, in its version 2, installs a module `rubis.rotation`, which this folder hides.
# If its `rubis/__init__.py` has overwritten ours, then `rubis.common` has not been loaded, and its
# import of that module arrives here: report the clash.
if "rubis.common" not in sys.modules:
    from _rubis_interop import check_installation

    check_installation()
