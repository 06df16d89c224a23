from orsbench.cli.output import progress_bar


def compile_() -> None:
    """Compile the readers and built-in policies now, on every core, rather than on first use."""
    from orsbench.files import cache_folder
    from orsbench.warmup import compile_all

    with progress_bar("Compiling") as progress:
        compile_all(progress)
    print(f"The machine code is in {cache_folder()}")
