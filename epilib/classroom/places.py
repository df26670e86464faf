"""The places and dates that an assignment can be about, as plain arrays."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import islice

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epilib.dates import DateLike, days_after, to_date
from epilib.errors import InputError
from epilib.series import Array, CaseTable, History
from epilib.sources import load

DAYS = 14  # to forecast
SHORTEST = 28  # training days
FEWEST_ACTIVE, FEWEST_REMOVED, FEWEST_NEW = 100, 10, 50


@cache
def _cases() -> CaseTable:
    return load("bundled")


@lru_cache(maxsize=4096)
def _history(region: str, cut: pd.Timestamp) -> History:
    return History.cut(_cases(), region, cut).for_compartments()


@cache
def _reported(column: str) -> pd.DataFrame:
    return _cases().frame.pivot(index="date", columns="region", values=column)


@dataclass(frozen=True, eq=False)
class Place:
    """Mended counts up to the cut, and the reported ones of the 14 days after it.

    For several regions, every array has a column for each.
    """

    name: str
    dates: pd.DatetimeIndex
    N: float | Array
    I: Array  # active cases
    R: Array  # recovered or dead
    later_I: Array
    later_confirmed: Array

    @classmethod
    def of(cls, region: str | Sequence[str], train_end: DateLike) -> "Place":
        cut, single = to_date(train_end), isinstance(region, str)
        names = [
            _cases().resolve(name) for name in ([region] if isinstance(region, str) else region)
        ]
        each = [_history(name, cut) for name in names]
        days = min(map(len, each))
        arrays = [
            np.column_stack([history.active[-days:] for history in each]),
            np.column_stack([history.removed[-days:] for history in each]),
            *(
                _reported(c)[names].reindex(days_after(cut, DAYS)).to_numpy(copy=True)
                for c in ("active", "confirmed")
            ),
        ]
        people = each[0].population if single else np.array([h.population for h in each])
        return cls(
            ", ".join(names),
            each[0].dates[-days:],
            people,
            *(a[:, 0] if single else a for a in arrays),
        )

    @property
    def confirmed(self) -> Array:
        return self.I + self.R

    @property
    def E(self) -> Array:
        """An estimate of the exposed: seven times the last three days' mean of new cases."""
        new = pd.DataFrame(self.confirmed).diff().rolling(3, min_periods=1).mean().bfill()
        return 7 * new.to_numpy().reshape(self.I.shape)

    def draw(self, forecasts: Mapping[str, ArrayLike] | None = None, total: bool = False) -> None:
        """Show the active cases, or with `total` the confirmed, and forecasts of the test days."""
        from epilib import plot
        from epilib.book.display import show

        plot.use_style()
        counts = np.concatenate(
            [self.confirmed, self.later_confirmed] if total else [self.I, self.later_I]
        )
        counts, test_days = counts.reshape(len(counts), -1), days_after(self.dates[-1], DAYS)
        figure, axes = plot.grid(counts.shape[1])
        names = self.name.split(", ") if len(axes) > 1 else [self.name]
        for k, (ax, name) in enumerate(zip(axes, names, strict=False)):
            plot.draw_reported(
                ax, pd.Series(counts[:, k], self.dates.append(test_days)), self.dates[-1], "Counts"
            )
            for label, values in (forecasts or {}).items():
                ax.plot(test_days, np.reshape(values, (DAYS, -1))[:, k], label=label)
            plot.count_axis(ax, "Confirmed cases" if total else "Active cases")
            ax.set(
                title=plot.literal(name), ylim=(0, min(ax.get_ylim()[1], 4 * counts[:, k].max()))
            )
            plot.date_axis(ax)
        plot.legend(figure, 3)
        show(figure, f"The counts of {self.name}, before and after the training cut.")


@cache
def _large_enough() -> list[tuple[str, pd.Timestamp]]:
    active, confirmed = _reported("active"), _reported("confirmed")
    large = active.rolling(2 * DAYS).min().shift(-DAYS) >= FEWEST_ACTIVE
    large &= (confirmed - active).shift(DAYS) >= FEWEST_REMOVED
    large &= confirmed.diff(7) >= FEWEST_NEW
    pairs = large.T.stack(future_stack=True)
    return list(pairs.index[pairs])


def _suits(region: str, cut: pd.Timestamp) -> bool:
    try:
        now, later = _history(region, cut), _history(region, days_after(cut, DAYS)[-1])
    except InputError:
        return False
    return len(now) >= SHORTEST and not now.no_recoveries and not later.no_recoveries


def shuffled(key: str, regions: int = 1) -> Iterator[tuple[list[str], pd.Timestamp]]:
    """Suitable regions and cuts, in an order that depends on nothing but `key`."""
    salt = hashlib.sha256(key.encode()).digest()
    # Ordered by a hash, as NumPy does not promise the same random numbers in every version.
    pairs = sorted(
        _large_enough(),
        key=lambda pair: hashlib.md5(
            salt + f"{pair[0]}{pair[1].value}".encode(), usedforsecurity=False
        ).digest(),
    )
    for first, cut in pairs:
        if _suits(first, cut):
            others = (
                name for name, day in pairs if day == cut and name != first and _suits(name, cut)
            )
            if len(group := [first, *islice(others, regions - 1)]) == regions:
                yield group, cut


@lru_cache(maxsize=16)
def sample(key: str, count: int, regions: int = 1) -> list[Place]:
    """Places to try a method on. Another `key` gives others."""
    drawn = islice(shuffled(key, regions), count)
    return [Place.of(group[0] if regions == 1 else group, cut) for group, cut in drawn]
