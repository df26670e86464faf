"""The faults of a reported series, and their repair."""
