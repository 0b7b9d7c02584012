"""The spherical model `Model1D`, with its density jumps, equilibrium and stratification."""

from rubis.model1d.scaled import balance_of as balance_of
from rubis.model1d.scaled import density_unit as density_unit
from rubis.model1d.scaled import lane_emden_of as lane_emden_of
from rubis.model1d.scaled import pressure_unit as pressure_unit
from rubis.model1d.scaled import profile_of as profile_of
from rubis.model1d.scaled import rate_unit as rate_unit
from rubis.model1d.scaled import row_levels as row_levels
