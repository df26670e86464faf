"""The metapopulation SEIR model of Chen, Yang, Zhang and Yu (2020), section 5."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from epilib.errors import InputError
from epilib.models.base import CompartmentFit, Training
from epilib.models.dynamics import Rates, State, observed_state, transfer
from epilib.models.observer.model import SlidingModel
from epilib.models.observer.trends import project_flows
from epilib.models.observer.window import NUDGE, Objective, slide, solve
from epilib.series import Array

MAX_UNKNOWNS = 1000


def coupled_step(state: State, g: Array, sigma: Any, gamma: Any) -> State:
    """Equation 7, for arrays over regions: g[n, m] is how strongly m's cases infect n."""
    return _step(state, state.I @ g.T, sigma, gamma)


def _step(state: State, pressure: Any, sigma: Any, gamma: Any) -> State:
    share = pressure / sum(state)
    # A large neighbour can press harder than there are people to infect.
    return transfer(state, np.where(share.real < 1, share, 1) * state.S, Rates(0, sigma, gamma))


def simulate_coupled(state: State, g: Array, sigma: Any, gamma: Any, days: int) -> State:
    """The path from day 0 to day `days`, as arrays of (day, region)."""
    path = [state]
    for _ in range(days):
        path.append(coupled_step(path[-1], g, sigma, gamma))
    return State(*np.swapaxes(path, 0, 1))


class Unknowns:
    """Where sigma, gamma and the free entries of the symmetric g lie in one vector."""

    def __init__(self, regions: int, coupled: bool, shared: bool) -> None:
        self.regions, self.each = regions, 1 if shared else regions
        self.rows, self.columns = np.triu_indices(regions) if coupled else np.diag_indices(regions)

    def first_guess(self, start: float, coupling: float | Array) -> Array:
        g = np.where(self.rows == self.columns, start, coupling)
        return np.concatenate([np.full(2 * self.each, start), g])

    def unpack(self, theta: Array) -> tuple[Array, Array, Array]:
        sigma, gamma, entries = np.split(theta, [self.each, 2 * self.each])
        g = np.zeros((self.regions, self.regions))
        g[self.rows, self.columns] = g[self.columns, self.rows] = entries
        return g, sigma, gamma

    def advance(self, state: State, theta: Array) -> State:
        return coupled_step(state, *self.unpack(theta))

    def slopes(self, first: State, theta: Array, days: int, free: int) -> Array:
        """d(I, R)/d(theta) for the first `free` unknowns, by one batch of complex steps."""
        g, sigma, gamma = self.unpack(theta)
        nudges = 1j * NUDGE * np.eye(free, 2 * self.each)
        sigma, gamma = sigma + nudges[:, : self.each], gamma + nudges[:, self.each :]
        k = np.arange(2 * self.each, free)
        n, m = self.rows[: len(k)], self.columns[: len(k)]
        state = State(*(np.broadcast_to(part + 0j, (free, self.regions)) for part in first))
        counts = []
        for _ in range(days):
            # Each nudged g differs from g in one pair of entries, so none is ever built.
            pressure = state.I @ g
            pressure[k, n] += 1j * NUDGE * state.I[k, m].real
            pressure[k, m] += 1j * NUDGE * state.I[k, n].real * (n != m)
            state = _step(state, pressure, sigma, gamma)
            counts += [state.I.imag, state.R.imag]
        return np.hstack(counts).T / NUDGE

    def fit(self, first: State, reported: Array, theta: Array, objective: Objective) -> Array:
        truth, days = reported.ravel(), len(reported)
        scale = np.maximum(truth, 1.0)
        # In one step g reaches neither I nor R, so the search would only carry it along.
        free = len(theta) if days > 1 else 2 * self.each
        if free > MAX_UNKNOWNS:
            raise InputError(
                f"{self.regions} regions have {free:,} unknowns, and mseir fits {MAX_UNKNOWNS:,} "
                "at most. Choose fewer regions, or a window of 2."
            )

        def whole(x: Array) -> Array:
            return np.concatenate([x, theta[free:]])

        def errors(x: Array) -> Array:
            path = simulate_coupled(first, *self.unpack(whole(x)), days)
            return (np.stack([path.I, path.R], axis=1)[1:].ravel() - truth) / scale

        def jacobian(x: Array) -> Array:
            return self.slopes(first, whole(x), days, free) / scale[:, None]

        return whole(solve(errors, jacobian, theta[:free], objective))


@dataclass(frozen=True, eq=False)
class Network:
    """The joint fit. Its arrays run over `regions`, and its paths over windows first."""

    regions: list[str]
    couplings: Array  # g in each window
    sigma: Array
    gamma: Array
    inflow: Array  # sigma * E / I
    state: State  # on the last training day

    @property
    def g(self) -> pd.DataFrame:
        """The last window's coupling matrix."""
        return pd.DataFrame(self.couplings[-1], self.regions, self.regions)


@dataclass(frozen=True, eq=False)
class MSEIRFit(CompartmentFit):
    network: Network
    trends: bool
    removal_ceiling: float = 1.0

    def project(self, days: int) -> tuple[Array, Array]:
        net, n = self.network, self.network.regions.index(self.history.region)
        if self.trends:
            own = State(*(part[n] for part in net.state))
            return project_flows(own, net.inflow[:, n], net.gamma[:, n], days, self.removal_ceiling)
        path = simulate_coupled(net.state, net.couplings[-1], net.sigma[-1], net.gamma[-1], days)
        return path.I[1:, n], path.R[1:, n]


class MSEIR(SlidingModel[MSEIRFit]):
    """Regions that infect each other, fitted together by the sliding observer."""

    name = "mseir"
    coupled_regions = True

    window: int = Field(2, ge=2, description="days in the sliding window")
    last_window: int = Field(2, ge=2, description="days that it shrinks to")
    coupled: bool = Field(True, description="false holds g at zero between regions")
    coupling: float = Field(0.01, gt=0, lt=1, description="first guess of g between regions")
    shared_rates: bool = Field(True, description="one sigma and one gamma for all regions")

    @property
    def together(self) -> bool:
        return True

    def learn(self, training: Training) -> list[MSEIRFit]:
        histories = training.histories
        days = min(map(len, histories))  # from the day on which the last region has a case
        reported = np.array([(h.active[-days:], h.removed[-days:]) for h in histories]).T
        population = np.array([h.population for h in histories])
        e0 = self.e0 * reported[0, 0] / reported[0, 0].sum()
        unknowns = Unknowns(len(histories), self.coupled, self.shared_rates)
        guess = unknowns.first_guess(self.start, self.coupling)
        if training.mobility and training.mobility.file:  # the paper's formula for g, from visits
            names, dates = [h.region for h in histories], histories[0].dates[-days:]
            visits = training.mobility.between(names, dates).mean(axis=0) / population[:, None]
            between = (self.start * (visits + visits.T)).clip(1e-9, 1 - 1e-9)
            guess = unknowns.first_guess(self.start, between[unknowns.rows, unknowns.columns])
        firsts, thetas, state = slide(
            observed_state(population, e0, *reported[0]),
            reported,
            guess,
            lambda first, later, theta: unknowns.fit(first, later, theta, self.objective),
            unknowns.advance,
            (self.window, self.last_window),
        )
        g, sigma, gamma = map(np.array, zip(*map(unknowns.unpack, thetas), strict=True))
        _, E, I, _ = np.swapaxes(firsts, 0, 1)
        sigma, gamma = np.broadcast_to(sigma, I.shape), np.broadcast_to(gamma, I.shape)
        regions = [h.region for h in histories]
        network = Network(regions, g, sigma, gamma, sigma * E / np.maximum(I, 1), state)
        return [MSEIRFit(h, network, self.trends, self.removal_ceiling) for h in histories]
