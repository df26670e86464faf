"""The `migration-seir` model: from a region's history and travel to a fit."""

from dataclasses import replace

from epilib.dates import DAY, to_date
from epilib.models.base import Training
from epilib.models.migration.calibration import calibrate
from epilib.models.migration.epidemic import GAP_DAYS, MigrationFit, Scenario, Values
from epilib.models.migration.travel import Travel
from epilib.series import History, gravity

FREE_CONTACTS, CONTROLLED_CONTACTS = 15.0, 3.0


class MigrationSEIR(Scenario[MigrationFit]):
    """Travellers carry infection between regions, and contacts drop on the day of control."""

    name = "migration-seir"
    uses_mobility = True
    coupled_regions = True

    def learn(self, training: Training) -> list[MigrationFit]:
        return [self._fit(history, training) for history in training.histories]

    def _fit(self, history: History, training: Training) -> MigrationFit:
        mobility = training.mobility
        if mobility is None or history.region not in mobility.regions:
            mobility = gravity(training.table, history.region)
        travel = Travel.of(history.region, mobility, training.table, self.source)
        free = FREE_CONTACTS if self.free_contacts is None else self.free_contacts
        held = CONTROLLED_CONTACTS if self.controlled_contacts is None else self.controlled_contacts
        values = Values(1.0, 1 / self.sigma, free, held, self.b, self.sigma, self.gamma)
        start = history.dates[0] - GAP_DAYS * DAY
        fit = MigrationFit(history, self, travel, values, start, to_date(self.control or start))
        if self.reading == "calibrated":
            return calibrate(fit)
        return replace(fit, start=min(to_date(self.start or start), history.dates[-1]))
