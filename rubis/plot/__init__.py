"""Pictures of models and modes. They need the ``plot`` extra, but no display and no LaTeX.

Each function draws on the matplotlib axes that it is given, or else on a new pyplot figure, and
returns the axes.
"""

from rubis.plot._curves import convergence, darkening, profile, spectrum
from rubis.plot._echelle import echelle
from rubis.plot._frequencies import (
    frequency_against_rate,
    residuals,
    ring_resonances,
    visibilities,
)
from rubis.plot._mode_section import mode_section
from rubis.plot._period_spacing import period_spacing
from rubis.plot._section import section
from rubis.plot._summary import save_summary, summary_figure
from rubis.plot._surface import surface

__all__ = [
    "convergence",
    "darkening",
    "echelle",
    "frequency_against_rate",
    "mode_section",
    "period_spacing",
    "profile",
    "residuals",
    "ring_resonances",
    "save_summary",
    "section",
    "spectrum",
    "summary_figure",
    "surface",
    "visibilities",
]
