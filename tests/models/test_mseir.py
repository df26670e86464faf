import numpy as np
import pytest

from epilib import InputError
from epilib.models import MSEIR, Observer, State, as_cases
from epilib.models.mseir import simulate_coupled
from epilib.models.mseir.parameters import ParameterLayout

G = np.array([[0.30, 0.05, 0.0], [0.05, 0.20, 0.02], [0.0, 0.02, 0.10]])
ILL = np.array([100.0, 20, 300])
START = State(np.array([1e6, 2e6, 5e5]), ILL, ILL, ILL / 10)
TOWNS = as_cases(simulate_coupled(START, G, 0.2, 0.1, 20), ["A", "B", "C"])


def test_each_regions_people_are_conserved_even_beside_a_huge_neighbour():
    start = START._replace(I=np.array([1e8, 20, 300]))
    path = np.array(simulate_coupled(start, G, 0.2, 0.1, 50))
    np.testing.assert_allclose(path.sum(axis=0), np.tile(sum(start), (51, 1)))
    assert path.min() >= 0


def test_a_long_window_recovers_the_coupling():
    network = MSEIR(window=10, last_window=10, e0=420).fit(TOWNS).regions["A"].network
    np.testing.assert_allclose(network.g, G, atol=1e-3)
    np.testing.assert_allclose([network.sigma[-1, 0], network.gamma[-1, 0]], [0.2, 0.1], atol=1e-3)


def test_one_step_does_not_depend_on_g_and_two_do():
    def counts(g, days):
        return np.array(simulate_coupled(START, g, 0.2, 0.1, days)[2:])

    assert np.array_equal(counts(G, 1), counts(2 * G, 1))
    assert not np.allclose(counts(G, 2), counts(2 * G, 2))


@pytest.mark.parametrize(
    "lengths", [{"window": 2, "last_window": 2}, {"window": 7, "last_window": 5}]
)
def test_with_zero_coupling_it_is_the_single_region_observer(lengths):
    joint = MSEIR(coupled=False, shared_rates=False, e0=420, **lengths).fit(TOWNS).forecast(10)
    for town, e0 in zip("ABC", ILL, strict=True):
        alone = Observer(e0=e0, **lengths).fit(TOWNS, regions=town).forecast(10)
        np.testing.assert_allclose(joint.values[town], alone.series, rtol=1e-3)


@pytest.mark.parametrize("shared", [True, False])
def test_the_slopes_agree_with_finite_differences(shared):
    layout = ParameterLayout(3, coupled=True, shared=shared)
    theta = np.random.default_rng(0).uniform(0.1, 0.5, len(layout.first_guess(0.5, 0.1)))

    def counts(x):
        return np.stack(simulate_coupled(START, *layout.unpack(x), 4)[2:], axis=1)[1:].ravel()

    central = [(counts(theta + h) - counts(theta - h)) / 2e-6 for h in 1e-6 * np.eye(len(theta))]
    slopes = layout.slopes(START, theta, 4, len(theta))
    np.testing.assert_allclose(slopes, np.transpose(central), rtol=1e-5, atol=1e-5)


def test_too_many_parameters_are_refused():
    many = as_cases(State(*np.ones((4, 5, 50))), [str(n) for n in range(50)])
    with pytest.raises(InputError, match="50 regions have 1,277 parameters"):
        MSEIR(window=3).fit(many)
