"""Backtests, which forecast from a series of past days and score the forecasts.

- `running` turns a call of `backtest` into a `plan`, with tasks for each of the `origins`.
- `tasks` performs them, and `outcomes` looks up what was reported later.
- `store` holds the results, which `folder` keeps on disk and `exports` turns into CSV text.
- `standings` makes league tables from the scores.
"""
