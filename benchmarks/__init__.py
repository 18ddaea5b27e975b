"""Measured times and gaps. Each solve has one thread, which must be set before NumPy loads."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"
