import os

# The suite runs in several processes, which would fight over BLAS threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "agg"
