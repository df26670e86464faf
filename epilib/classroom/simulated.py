"""Simulated outbreaks for the open tasks. Nobody can look up how they go on.

Each kind is built so that its chapter's idea tells more than the last week's trend does.
"""

import hashlib
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy.special import gammainc, ndtr

from epilib.classroom.places import DAYS
from epilib.errors import unknown
from epilib.evaluate import LEVELS
from epilib.series import Array


class Trial(NamedTuple):
    """One outbreak. For several regions, every array has a column for each."""

    arguments: tuple[Any, ...]  # for the student's function
    past: Array  # the reports up to the cut
    later: Array  # those to be forecast
    expected: Array  # the same without the noise of reporting, which no method can foresee
    kind: str = ""

    def draw(self, forecasts: Mapping[str, ArrayLike]) -> None:
        """Show the reports, and forecasts of the later ones."""
        from epilib import plot
        from epilib.book.display import show

        plot.use_style()
        past, later = (np.reshape(a, (len(a), -1)) for a in (self.past, self.later))
        figure, axes = plot.grid(past.shape[1])
        before, after = np.arange(1 - len(past), 1), np.arange(1, len(later) + 1)
        for k, ax in enumerate(axes):
            ax.plot(before, past[:, k], "o", color=plot.INK, label="Seen")
            ax.plot(after, later[:, k], "o", color=plot.INK, fillstyle="none", label="To forecast")
            for label, values in forecasts.items():
                ax.plot(after, np.reshape(values, later.shape)[:, k], label=label)
            ax.set(
                title="Simulated" + f", region {k}" * (len(axes) > 1), xlabel="Days after the cut"
            )
            plot.count_axis(ax, "Cases")
        plot.legend(figure)
        show(figure, "A simulated outbreak, before and after the cut, with the forecasts.")


def _noisy(rng: Generator, values: Array, size: float) -> Array:
    return values * rng.lognormal(0, size, np.shape(values))


def _cut(arguments: tuple[Any, ...], reported: Array, true: Array) -> Trial:
    return Trial((*arguments, DAYS), reported[:-DAYS], reported[-DAYS:], true[-DAYS:])


def _falling_inflow(rng: Generator) -> Trial:
    """The inflow falls by a constant share a day, and meets the removal rate near the cut."""
    gamma, fall = rng.uniform(0.07, 0.14), rng.uniform(0.04, 0.08)
    inflow = gamma * np.exp(-fall * (np.arange(-26, DAYS + 1) - rng.uniform(-3, 5)))
    a, removal = _noisy(rng, inflow, 0.06), _noisy(rng, np.full(len(inflow), gamma), 0.06)
    active = rng.uniform(50, 500) * np.cumprod(np.append(1, 1 + a - removal))
    expected = active[-DAYS - 1] * np.cumprod(1 + inflow[-DAYS:] - gamma)
    return _cut((active[-DAYS - 1], a[:-DAYS], removal[:-DAYS]), active, expected)


def _waves(rng: Generator) -> Trial:
    """Waves whose length belongs to the disease, so that other places show it."""
    turn, fade = 2 * np.pi / rng.uniform(22, 45), 0.99
    growth = np.zeros((300, 21))
    for t, shock in enumerate(rng.normal(0, 0.0015, (298, 21)), 2):
        growth[t] = 2 * fade * np.cos(turn) * growth[t - 1] - fade**2 * growth[t - 2] + shock
    true = np.exp(rng.uniform(6, 11, 21) + growth[-60 - DAYS :].cumsum(axis=0))
    reported = _noisy(rng, true, 0.003)
    return _cut((reported[:-DAYS, 0], reported[:-DAYS, 1:]), reported[:, 0], true[:, 0])


def _seir(start: Array, N: Any, g: Array, sigma: float, gamma: float) -> Array:
    """E, I and R by day and region. `g` is a matrix of transmission for each day."""
    path = [start]
    for coupling in g:
        E, I, R = path[-1]
        infected = (N - E - I - R) / N * (coupling @ I)
        path.append(np.array([E + infected - sigma * E, I + sigma * E - gamma * I, R + gamma * I]))
    return np.moveaxis(np.array(path), 1, 0)


def _open_borders(rng: Generator) -> Trial:
    """Three regions, one of them hard hit. Nobody travels until the cut."""
    N, beta, gamma = rng.uniform(2e7, 6e7, 3), rng.uniform(0.08, 0.2), rng.uniform(0.08, 0.14)
    visits = N[:, None] * rng.uniform(0.002, 0.02, (3, 3)) * (1 - np.eye(3))
    share = visits / N[:, None]
    g = [beta * np.eye(3)] * 27 + [beta * (np.eye(3) + share + share.T)] * DAYS
    ill = rng.permutation([2e4, rng.uniform(100, 600), rng.uniform(100, 600)])
    _, I, R = _seir(np.outer([beta / 0.2, 1, 1], ill), N, np.array(g), 0.2, gamma)
    reported = _noisy(rng, I, 0.01)
    return _cut((reported[:-DAYS], R[:-DAYS], visits, N), reported, I)


def _changed_contacts(rng: Generator) -> Trial:
    """Transmission changes a few days before the cut: E has turned, and I not yet."""
    N, gamma, since = rng.uniform(2e7, 6e7), rng.uniform(0.04, 0.14), rng.integers(3, 6)
    before, after = rng.permutation([rng.uniform(0.02, 0.06), rng.uniform(0.17, 0.24)])
    path = [np.array([1, 1, 1.0]) * rng.uniform(1000, 5000)]
    for beta_e in [before] * (20 - since) + [after] * (since + DAYS):
        E, I, R = path[-1]
        infected = beta_e * (E + 0.2 * I) * (N - E - I - R) / N
        path.append(np.array([E + infected - E / 7, I + E / 7 - gamma * I, R + gamma * I]))
    true = np.array(path[-14 - DAYS :])
    reported = _noisy(rng, true, 0.003)
    return _cut((reported[:-DAYS], N), reported[:, 1], true[:, 1])


def _announced_contacts(rng: Generator) -> Trial:
    """A lockdown or a reopening near the cut, whose contacts are known beforehand."""
    b, change = rng.uniform(0.025, 0.04), 28 + rng.integers(-3, 3)
    before, after = rng.permutation([rng.uniform(0.5, 1.5), rng.uniform(4.5, 7)])
    contacts = np.where(np.arange(28 + DAYS) < change, before, after)
    E = I = rng.uniform(2000, 9000)
    onsets = []
    for r in map(float, contacts):
        onsets.append(E / 7)
        E, I = E + b * r * (E + I) - E / 7, I + E / 7 - 0.154 * I
    reported = _noisy(rng, true := np.array(onsets), 0.03)
    return _cut((reported[:-DAYS], contacts), reported, true)


def _linked_regions(rng: Generator) -> Trial:
    """Three regions whose transmission fades at a speed of their own, in noisy reports."""
    Z = rng.uniform(1e6, 3e6, 3)
    M = Z[:, None] * rng.uniform(0, 0.004, (3, 3)) * (1 - np.eye(3))
    fade = rng.uniform(0.03, 0.06, 3)
    beta = 0.1 * np.exp(fade * rng.uniform(22, 32, 3))
    path = [rng.uniform(50, 500, 3)]
    for t in range(27 + DAYS):
        moved = M * (path[-1] / Z)[:, None]
        here = path[-1] + moved.sum(axis=0) - moved.sum(axis=1)
        path.append(here * (0.9 + beta * np.exp(-fade * t)))
    reported = _noisy(rng, true := np.array(path), 0.03)
    return _cut((reported[:-DAYS], M, Z), reported, true)


def _unequal_errors(rng: Generator) -> Trial:
    """Series that are equally rough from day to day, and yet not equally hard to forecast."""
    kind, size = rng.choice(["steady", "wandering"]), rng.choice([0.01, 0.05])
    shocks = rng.normal(0, size, 200 + DAYS)
    reported = np.exp(rng.uniform(7, 11) + (shocks if kind == "steady" else shocks.cumsum()))
    past = reported[:-DAYS]
    best = np.median(past) if kind == "steady" else past[-1]
    kind = f"{'rough' if size > 0.02 else 'smooth'} and {kind}"
    return Trial((past, DAYS, np.array(LEVELS)), past, reported[-DAYS:], np.full(DAYS, best), kind)


def _generations(rng: Generator) -> Trial:
    """A disease with a long and regular generation time, whose generations stay apart."""
    mean = rng.uniform(9, 15)
    w = np.diff(ndtr((np.arange(0.5, 22) - mean) / rng.uniform(1, 1.6)))
    w, R = w / w.sum(), rng.uniform(0.8, 1.8)
    new = list(rng.poisson(30 + 600 * np.roll(w, rng.integers(21)) / w.max()).astype(float))
    for _ in range(rng.integers(14, 26)):
        new.append(rng.poisson(R * w @ new[:-22:-1]))
    expected = list(new)
    for _ in range(DAYS):
        expected.append(R * w @ expected[:-22:-1])
        new.append(rng.poisson(R * w @ new[:-22:-1]))
    return _cut((np.array(new[:-DAYS]), w), np.array(new), np.array(expected))


def _counting_noise(rng: Generator) -> Trial:
    """Counts that grow at one rate, which is to be found. Some are small, and some clustered."""
    kind, rate = rng.choice(["small", "clustered"]), rng.uniform(0.08, 0.16) * rng.choice([-1, 1])
    level, k = (rng.uniform(1, 3), 1000) if kind == "small" else (rng.uniform(50, 300), 4)
    mean = level * np.exp(rate * np.arange(-13.5, 14))
    counts = rng.negative_binomial(k, k / (k + mean)).astype(float)
    return Trial((counts,), counts, np.array([rate]), np.array([rate]), str(kind))


def _late_reports(rng: Generator) -> Trial:
    """An outbreak that has turned in the last week, whose reports come late."""
    days, turn = np.arange(-34, 1), rng.uniform(-8, -5)
    before, after = rng.permutation([rng.uniform(0.03, 0.08), -rng.uniform(0.05, 0.12)])
    mean = rng.uniform(500, 2000) * np.exp(np.where(days < turn, before, after) * (days - turn))
    delays = np.diff(gammainc(1.5, np.arange(9) / rng.uniform(1.5, 3)))
    full = rng.poisson(np.outer(mean, delays / delays.sum())).astype(float)
    triangle = np.where(days[:, None] + np.arange(8) <= 0, full, np.nan)
    expected = np.nansum(triangle, axis=1) + mean * (np.isnan(triangle) @ delays) / delays.sum()
    return Trial((triangle,), full.sum(axis=1)[:-7], full.sum(axis=1)[-7:], expected[-7:])


KINDS: dict[str, Callable[[Generator], Trial]] = {
    "falling inflow": _falling_inflow,
    "waves": _waves,
    "open borders": _open_borders,
    "changed contacts": _changed_contacts,
    "announced contacts": _announced_contacts,
    "linked regions": _linked_regions,
    "unequal errors": _unequal_errors,
    "generations": _generations,
    "counting noise": _counting_noise,
    "late reports": _late_reports,
}


def simulated(kind: str, key: str, count: int) -> list[Trial]:
    """`count` outbreaks of one kind. Another `key` gives others."""
    if kind not in KINDS:
        raise unknown("kind of outbreak", kind, KINDS)
    rng = np.random.default_rng(list(hashlib.sha256(f"{kind}/{key}".encode()).digest()))
    return [KINDS[kind](rng) for _ in range(count)]
