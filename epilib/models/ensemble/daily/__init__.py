"""The ensemble for daily series: its members, and the stack that corrects and weighs them."""

from epilib.models.ensemble.daily.stack import Member, Stack
