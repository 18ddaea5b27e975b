"""The one door to python-mip: models, limits, statuses and branch-and-cut."""
