"""The work of `orsbench compare`: settle the experiment, run it, and judge it."""
