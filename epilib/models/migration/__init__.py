"""SEIR with migration (Yang, Zeng et al. 2020): its travellers, scenarios and calibration."""

from epilib.models.migration.model import MigrationSEIR
