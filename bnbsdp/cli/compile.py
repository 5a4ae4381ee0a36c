"""`bnbsdp compile`: build every kernel at once."""

import click

from bnbsdp.cli.output import BAD_INPUT, print_error, print_fields


@click.command("compile")
def command() -> None:
    """Compile the inner loops ahead of the first solve, as for an image or CI."""
    from bnbsdp.cli.rehearsal import rehearse
    from bnbsdp.util.kernel_cache import cache_folders
    from bnbsdp.util.kernels import KERNELS

    click.echo("compiling the inner loops, which can take a few minutes", err=True)
    rehearse()
    folders = {folder for kernel in KERNELS for folder in kernel._cache.folders.values()}
    if None in folders:
        tried = " or ".join(map(str, cache_folders()))
        print_error(f"cannot save the kernels in {tried}: name a writable folder in NUMBA_CACHE_DIR")
        raise SystemExit(BAD_INPUT)
    compiled = sum(len(kernel.stats.cache_misses) for kernel in KERNELS)
    print_fields({"compiled": compiled, "cache": ", ".join(sorted(map(str, folders)))})
