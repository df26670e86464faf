"""Backtests: running them, their folders, and the league tables made from their scores."""

from epilib.moved import forward

forward(__name__)
