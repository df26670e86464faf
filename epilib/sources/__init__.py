"""The data sets that have a name, and their downloads."""

from epilib.sources.catalogue import (
    DATA_SETS,
    Source,
    download,
    hubei_early,
    load,
    load_world,
    measured_mobility,
    sars,
    sars_hong_kong,
)
