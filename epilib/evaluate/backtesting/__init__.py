"""Backtests: running them, their folders, and the league tables made from their scores."""
