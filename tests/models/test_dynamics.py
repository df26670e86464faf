import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from epilib.models import Rates, State, simulate, step

START = State(999_000.0, 600.0, 400.0, 0.0)


def in_steps_of(dt, rates, days):
    return np.array(simulate(START, Rates(*(dt * r for r in rates)), round(days / dt)))[:, -1]


@pytest.mark.parametrize("beta_e", [0.0, 0.15])
def test_small_steps_converge_to_scipys_solution_at_first_order(beta_e):
    beta, sigma, gamma, _ = rates = Rates(0.4, 0.2, 0.1, beta_e)

    def slopes(_, y):
        S, E, I, _ = y
        infected = (beta * I + beta_e * E) * S / 1e6
        return [-infected, infected - sigma * E, sigma * E - gamma * I, gamma * I]

    exact = solve_ivp(slopes, (0, 50), START, rtol=1e-10, atol=1e-8).y[:, -1]
    coarse, fine = (np.abs(in_steps_of(dt, rates, 50) / exact - 1).max() for dt in (0.1, 0.01))
    assert fine < 0.005
    assert coarse / fine == pytest.approx(10, rel=0.1)


@pytest.mark.parametrize("r0", [1.5, 2.0, 4.0])
def test_the_final_size_equation(r0):
    share = brentq(lambda z: 1 - z - 0.999 * np.exp(-r0 * z), 0.01, 1)
    removed = in_steps_of(0.05, Rates(0.2 * r0, 0.3, 0.2), 500)[3]
    assert removed / 1e6 == pytest.approx(share, rel=1e-3)


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.tuples(*[st.floats(1, 1e9)] * 4), st.tuples(*[st.floats(0, 1)] * 4))
def test_people_are_conserved_and_never_negative(people, rates):
    path = np.array(simulate(State(*people), Rates(*rates), 60))
    np.testing.assert_allclose(path.sum(axis=0), sum(people), rtol=1e-12)
    assert path.min() >= -1e-12 * sum(people)


def test_one_step_by_hand_on_scalars_arrays_and_tensors():
    torch = pytest.importorskip("torch")
    for wrap in (float, np.atleast_1d, lambda x: torch.tensor(float(x))):
        after = step(State(*map(wrap, (900, 50, 40, 10))), Rates(0.5, 0.2, 0.1))
        assert [float(np.sum(np.asarray(x))) for x in after] == pytest.approx([882, 58, 46, 14])
