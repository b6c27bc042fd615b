"""The parts of benchmark.py and stress.py."""

import os

# As the wakeful command does, and for the peers alike. It must be set before NumPy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
