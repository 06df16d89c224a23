from orsbench.cli.output import progress_bar


def compile_() -> None:
    """Compile now, on every core, rather than on first use.

    This covers the readers and the built-in policies.
    """
    from orsbench.files import cache_folder
    from orsbench.warmup import compile_all

    with progress_bar("Compiling") as progress:
        compile_all(progress)
    print(f"The machine code is in {cache_folder()}")
