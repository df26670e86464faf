import numpy as np
import pandas as pd
import pytest
import torch

from epilib.models import LSNet, Rates, State, as_cases, simulate
from epilib.models.lsnet.inputs import exposed_counts
from epilib.models.lsnet.layers import seir_layer, transmission
from epilib.series import History

pytestmark = pytest.mark.slow

RATES, N = Rates(0, 1 / 7, 1 / 14), torch.tensor(1000.0, dtype=torch.float64)


def leaf(values):
    return torch.tensor(values, dtype=torch.float64, requires_grad=True)


def test_the_transform_by_hand():
    heads = torch.tensor([2.0, 0.5, 0.25]).expm1().log()  # softplus undone
    assert transmission(heads).tolist() == pytest.approx([2 / np.e**2, 0.5 / np.e**2])


def test_the_layers_gradients_agree_with_finite_differences():
    def three_days(today, heads):
        for _ in range(3):
            today = seir_layer(today, transmission(heads), N, RATES)
        return today

    assert torch.autograd.gradcheck(three_days, (leaf([50, 30, 10]), leaf([0.3, 0.5, -0.2])))


def test_in_one_step_only_e_depends_on_the_betas():
    slopes = torch.autograd.functional.jacobian(
        lambda betas: seir_layer(leaf([50, 30, 10]), betas, N, RATES), leaf([0.3, 0.1])
    )
    np.testing.assert_allclose(slopes, [[50 * 0.91, 30 * 0.91], [0, 0], [0, 0]])


@pytest.mark.parametrize("ahead", [1, 3])
def test_known_transmission_is_recovered_as_the_sum_that_the_data_identify(ahead):
    path = simulate(State(1e7, 50, 10, 0), Rates(0.04, 1 / 7, 1 / 14, 0.2), 30)
    fit = LSNet(seeds=2, ahead=ahead).fit(as_cases(path, exposed=True), "2020-01-25")
    learnt = fit.only.rollout(1)
    infections = learnt["beta_e"].iloc[-2] * path.E[23] + learnt["beta"].iloc[-2] * path.I[23]
    np.testing.assert_allclose(infections, 0.2 * path.E[23] + 0.04 * path.I[23], rtol=0.03)
    np.testing.assert_allclose(fit.forecast(6).series, path.I[25:], rtol=0.02)


def test_a_region_trains_the_same_beside_a_longer_one(bundled):
    def forecast(regions):
        fit = LSNet(seeds=2, epochs=10, ahead=3).fit(bundled, "2020-02-08", regions=regions)
        return fit.forecast(5).values["Yunnan"]

    np.testing.assert_allclose(forecast(["Hubei", "Yunnan"]), forecast(["Yunnan"]))


def test_e_is_estimated_only_where_suspected_cases_are_unknown(make_cases):
    cases = make_cases([10, 20, 30, 40], suspected=[5, 6, np.nan, np.nan])
    history = History.cut(cases, "Town", pd.Timestamp("2020-03-04"))
    assert exposed_counts(history, 1 / 7).tolist() == pytest.approx([5, 6, 70, 70])
    assert exposed_counts(history, 1 / 7, "zero").tolist() == [5, 6, 0, 0]


def test_the_repair_takes_last_weeks_removal_rate_and_fades_transmission():
    path = simulate(State(1e7, 50, 10, 0), Rates(0.04, 1 / 7, 0.02, 0.2), 20)

    def rollout(**options):
        return LSNet(seeds=1, epochs=5, **options).fit(as_cases(path, exposed=True)).only.rollout(2)

    plain, repaired = rollout(), rollout(recent_removal=True, fade=0.5)
    for paths, gamma in ((plain, 1 / 14), (repaired, 0.02)):
        assert paths["R"].iat[0, 0] - path.R[-1] == pytest.approx(gamma * path.I[-1])
    assert (repaired["beta"] / plain["beta"])[0].iloc[-3:-1].tolist() == [1, 0.5]
