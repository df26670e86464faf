"""One region's travellers, and the SEIR step that moves them (Yang, Zeng et al. 2020)."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epilib.models.dynamics import Rates, State, capped_step
from epilib.series import Array, CaseTable, Mobility
from epilib.series.mobility import nearest


def migrate(state: State, rates: Rates, arrivals: Any, departures: Any, exposed: Any) -> State:
    """The supplement's equations 13 to 20. Of the arrivals, `exposed` carry the infection.

    The ill do not travel. Those who leave are exposed as often as those who could.
    """
    S, E, I, R = capped_step(state, rates)
    leaving = np.minimum(departures / np.maximum(state.S + state.E, 1e-9), 1.0)
    exposed = np.minimum(exposed, arrivals)
    # Only on a day that infects nearly everyone can the limits bind.
    S, E = S - np.minimum(leaving * state.S, S), E - np.minimum(leaving * state.E, E)
    return State(S + arrivals - exposed, E + exposed, I, R)


class Travellers(NamedTuple):
    """People a day. `imported` is equation 10 without its factor e."""

    arrivals: Array
    departures: Array
    imported: Array


@dataclass(frozen=True, eq=False)
class Travel:
    """What is known at the cut about travel to and from one region."""

    mobility: Mobility
    region: str
    source: str | None  # the region from which infection is imported
    incidence: pd.DataFrame  # new cases per resident of the source, or of each of its cities
    end: pd.Timestamp

    @classmethod
    def of(cls, region: str, mobility: Mobility, table: CaseTable, source: str | None) -> "Travel":
        """Without a `source`, it is the connected region with the most cases in `table`."""
        if region not in mobility.regions:
            return cls(mobility, region, None, pd.DataFrame(), table.end)
        totals = table.frame.groupby("region")["confirmed"].max()
        source = table.resolve(source) if source else totals.reindex(mobility.regions).idxmax()
        origins = table.select(source)
        if mobility.cities and mobility.cities.region == source:
            origins = mobility.cities.cases
        daily = {name: origins.daily(name) for name in origins.regions}
        incidence = pd.DataFrame(
            {
                n: d["confirmed"].ffill().diff().clip(lower=0) / d["population"]
                for n, d in daily.items()
            }
        )
        return cls(mobility, region, source, incidence.fillna(0.0), table.end)

    @property
    def label(self) -> str:
        return self.mobility.label if self.source else "no migration"

    @property
    def imports(self) -> bool:
        return self.source != self.region and self.source in self.mobility.regions

    def travellers(
        self, dates: pd.DatetimeIndex, control: pd.Timestamp, shift: int, eased: bool
    ) -> Travellers:
        """Up to the cut, the year's own flows, `shift` days later. After it, an ordinary year's
        with no imported infection; but the source stays closed unless it is `eased`."""
        nobody = np.zeros(len(dates))
        if self.source is None:
            return Travellers(nobody, nobody, nobody)
        mobility, own = self.mobility, self.mobility.regions.index(self.region)
        moved, past = dates - pd.Timedelta(days=shift), dates <= self.end
        now, usual = mobility.of(own, moved, control), mobility.usually_of(own, dates)
        reopened = eased or self.source != self.region
        into, out = np.where(past[:, None], now, usual * reopened)

        imported = nobody
        if self.imports:
            incidence = self.incidence.reindex(dates, fill_value=0.0)
            if mobility.cities and mobility.cities.region == self.source:
                flows = mobility.cities.flows[self.region][incidence.columns]
                leaving = flows.to_numpy()[nearest(pd.DatetimeIndex(flows.index), moved)]
            else:
                leaving = into[:, [mobility.regions.index(self.source)]]
            imported = (leaving * incidence.to_numpy()).sum(axis=1)
        return Travellers(into.sum(axis=1), out.sum(axis=1), imported)
