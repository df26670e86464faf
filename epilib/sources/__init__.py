"""The data sets that have a name, their downloads, and the loading of any data."""

from epilib.sources.catalogue import (
    DATA_SETS,
    Source,
    hubei_early,
    measured_mobility,
    sars,
    sars_hong_kong,
)
from epilib.sources.loading import (
    DataKeywords,
    DataOptions,
    download,
    load,
    load_world,
    takes_data_options,
)
