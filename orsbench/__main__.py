"""The program's entry: settings for the whole process, which a library may not make."""

import gc
import os


def run() -> None:
    # Our matrices are small, and idle BLAS threads spin on the cores that the workers need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Collecting garbage among the objects of numba's imports takes a fifth of a short run.
    gc.set_threshold(200_000)
    from orsbench.cli.main import main

    try:
        main()
    finally:
        gc.freeze()


if __name__ == "__main__":
    run()
