"""Benchmarks for maintainers. Run one as `python -m bench.NAME --help`; docs/ holds their results."""

import os

for _pool in ("OPENBLAS", "OMP", "MKL"):  # every figure is for one thread
    os.environ.setdefault(f"{_pool}_NUM_THREADS", "1")
