"""What the intervals of all models share.

A method is tried from many past forecast origins (`panel`). A regression then learns how the scale
of its errors depends on what was known at each origin (`features`, `error_model`), and turns a
point forecast into quantiles (`intervals`).
"""
