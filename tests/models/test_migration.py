from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from epilib import CaseTable
from epilib.models import MigrationSEIR, Rates, State, as_cases, simulate
from epilib.models.migration.travel import Travel, migrate
from epilib.series import provinces
from epilib.series.mobility import Cities
from epilib.sources.mobility import gravity

RATES = Rates(0.2, 1 / 7, 0.154, 0.6)
CUT, CONTROL = pd.Timestamp("2020-02-09"), pd.Timestamp("2020-01-23")
DATES = pd.date_range("2020-01-10", "2020-03-01")


def test_people_are_conserved_under_migration():
    flows = np.random.default_rng(0).uniform(0, 5000, (4, 4)) * (1 - np.eye(4))
    state = State(np.full(4, 1e6), np.array([500.0, 0, 0, 0]), np.zeros(4), np.zeros(4))
    for _ in range(30):
        before, exposed = sum(state), state.E / (state.S + state.E) @ flows
        state = migrate(state, RATES, flows.sum(axis=0), flows.sum(axis=1), exposed)
        np.testing.assert_allclose(sum(state), before + flows.sum(axis=0) - flows.sum(axis=1))
    assert sum(state).sum() == pytest.approx(4_000_500) and (state.I > 1).all()


def test_gravity(bundled):
    mobility = gravity(bundled.regions, "湖北")
    assert mobility.regions == provinces() and mobility.label == "modelled mobility"
    assert mobility.flows.sum() == pytest.approx(0.003 * 1_403_858_600)
    hubei, hunan, jilin = map(mobility.regions.index, ["Hubei", "Hunan", "Jilin"])
    assert mobility.flows[0, hubei, hunan] > 5 * mobility.flows[0, hubei, jilin]
    before, after = mobility.of(hubei, DATES[12:14], CONTROL)[0].sum(axis=1)
    assert after == pytest.approx(0.1 * before)
    assert gravity(["Atlantis", "Italy"], "Atlantis").regions == []


@pytest.fixture
def measured(bundled):
    """Made-up measurements: 1,000 people a day on every route."""
    flows = np.full((len(DATES), 31, 31), 1000.0) * (1 - np.eye(31))
    return replace(gravity(bundled.regions, "Hubei"), dates=DATES, flows=flows, measured=True)


def test_imports_come_from_the_sources_cities_or_from_the_source_itself(bundled, measured):
    def imported(mobility):
        travel = Travel.of("Hunan", mobility.until(CUT), bundled.until(CUT), None)
        return pd.Series(travel.travellers(DATES, CONTROL, 0, False).imported, DATES)

    new = bundled.daily("Hubei").at["2020-02-01", "new_cases"]
    assert imported(measured)["2020-02-01"] == pytest.approx(1000 * new / 59_270_000)
    rows = [
        pd.DataFrame({"region": name, "date": DATES, "confirmed": daily * np.arange(len(DATES))})
        for name, daily in [("a", 10), ("b", 1)]
    ]
    cases = CaseTable(pd.concat(rows).assign(population=1000))
    cities = Cities("Hubei", cases, {"Hunan": pd.DataFrame({"a": 200.0, "b": 3000.0}, DATES)})
    by_city = imported(replace(measured, cities=cities))
    assert (by_city["2020-02-01"], by_city["2020-02-10"]) == (pytest.approx(2 + 3), 0)


def test_travel_after_the_cut_changes_no_forecast_and_travel_before_it_does(bundled, measured):
    def forecast(changed):
        flows = measured.flows * np.where(changed, 50, 1)[:, None, None]
        model = MigrationSEIR(reading="fivefold", control=CONTROL)
        fit = model.fit(bundled, CUT, regions="Hunan", mobility=replace(measured, flows=flows))
        return fit.only.run(DATES[-1], shift=-5).confirmed.tolist()

    unchanged = forecast(DATES[0] > DATES)
    assert forecast(DATES > CUT) == unchanged != forecast(DATES <= CUT)


@pytest.fixture(scope="module")
def town():
    def rates(t):
        beta = 0.05249 * (8 if t < 24 else 1)
        return Rates(beta, 1 / 7, 0.154, beta)

    return as_cases(simulate(State(1e7, 0, 3, 0), rates, 60), start="2020-01-07")


def test_known_contacts_and_delay_are_recovered(town):
    fit = MigrationSEIR(control="2020-01-25").fit(town, "2020-02-20")
    assert fit.only.delay == 6
    assert (fit.only.values.free, fit.only.values.controlled) == pytest.approx((8, 1), rel=0.02)
    truth = town.daily("Simulated")["2020-02-21":]
    np.testing.assert_allclose(fit.forecast(16).series, truth["active"], rtol=0.02)


def test_as_printed_without_travel_is_plain_seir(town):
    model = MigrationSEIR(
        reading="single",
        control="2020-01-25",
        start="2020-01-01",
        free_contacts=8,
        controlled_contacts=1,
    )
    run = model.fit(town).only.run(pd.Timestamp("2020-03-01"))
    np.testing.assert_allclose(3 * run.active[:, 0], town.daily("Simulated")["active"], rtol=0.01)


def test_scenarios_and_draws(town):
    fit, end = MigrationSEIR(control="2020-01-25").fit(town).only, pd.Timestamp("2020-07-01")
    early, usual, late = (fit.run(end, shift).confirmed[-1, 0] for shift in (-5, 0, 5))
    assert late / usual == pytest.approx(usual / early, rel=0.05) and late > 3 * usual
    assert fit.run(end, eased=True).confirmed[-1, 0] > 2 * usual
    draws = fit.draws(4, seed=1)
    third = draws._make(np.broadcast_to(value, 4)[2] for value in draws)
    together, alone = (fit.run(end, values=v).confirmed for v in (draws, third))
    np.testing.assert_allclose(together[:, 2], alone[:, 0])
    assert len(set(together[-1])) == 4


def test_the_band_carries_a_delay_that_the_counts_leave_open(bundled):
    fit = MigrationSEIR(control="2020-01-23").fit(bundled, "2020-02-09", regions="China").only
    end = pd.Timestamp("2020-04-30")
    totals = {each.delay: each.run(end).confirmed[-1, 0] for _, each in fit.candidates}
    assert totals[9] < 250_000 and totals[fit.delay] > 5_000_000

    cloud = fit.monte_carlo(end, 2000).confirmed[-1]
    low, high = np.percentile(cloud, [2.5, 97.5])
    fixed = np.percentile(fit.run(end, values=fit.draws(2000)).confirmed[-1], 2.5)
    assert len(cloud) == 2000 and low < totals[9] < fixed < totals[fit.delay] < high


def test_a_delay_that_the_counts_settle_takes_all_the_weight(town):
    fit = MigrationSEIR(control="2020-01-25").fit(town, "2020-02-20").only
    assert sum(weight for weight, each in fit.candidates if each.delay == 6) > 0.999
