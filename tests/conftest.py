import os

# The tests run in a process for each core, and BLAS's idle threads would spin on the others'.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
