"""Forecasts in the terms of a hubverse hub. Files are written, and nothing is sent.

`submitting.submit` goes through these steps:

1. `config` reads what the hub's tasks.json asks of one round, and `weeks` finds its calendar.
2. `observations` loads the series for each target. `matching` finds the target and the locations
   that correspond to a series, and `diseases` keeps one disease from being taken for another.
3. `outputs` turns the forecast's quantiles into the hub's output types, `categories` into
   FluSight's categories of change, and `layout` into rows.
4. `checks` makes sure that the hub would accept those rows, and `submissions` stores them.
"""
