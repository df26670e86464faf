"""Forecasts in the terms of a hubverse hub. Files are written, and nothing is sent.

`submitting.submit` goes through these steps:

1. `config` reads what the hub's tasks.json asks of one round.
2. `matching` finds the hub's target, locations and weeks that correspond to the data.
3. `outputs` turns the forecast's quantiles into the hub's output types, and `layout` into its rows.
4. `checks` makes sure that the hub would accept those rows.
"""
