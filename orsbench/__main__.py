"""The program's entry: settings for the whole process, which a library may not make."""

import gc
import os
import sys


def run() -> None:
    # Our matrices are small, and idle BLAS threads spin on the cores that the workers need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Collecting garbage among the objects of numba's imports takes a fifth of a short run.
    gc.set_threshold(200_000)
    try:
        from orsbench.cli.interrupts import Interrupts

        with Interrupts():
            from orsbench.cli.main import main

            main()
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        gc.freeze()


if __name__ == "__main__":
    run()
