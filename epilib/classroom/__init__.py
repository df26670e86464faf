"""Assignments. Students' notebooks use `checks` and `Place`, which need no nbgrader."""

from epilib.classroom import checks
from epilib.classroom.places import DAYS, Place
