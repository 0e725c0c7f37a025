import gc
import os

# The suite runs in several processes, which would fight over BLAS threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "agg"
# Each full collection walks all the libraries that the suite has imported.
gc.set_threshold(20_000, 20, 20)
