"""Arguments in, text or JSON out. Each command is the `command` of its own module.

Those modules import numpy and the solver inside their functions, so that `--help` is instant.
"""

import errno
import gc
import os
import signal
import sys
from importlib import import_module
from typing import Any

import click

from bnbsdp import __version__
from bnbsdp.cli.output import BAD_INPUT, FAILURE, INTERRUPTED, print_error
from bnbsdp.runtime.process_pool import ALLOCATIONS_PER_COLLECTION, quieten_semaphore_tracker
from bnbsdp.runtime.supervisor import STOP_SIGNALS, step_threads
from bnbsdp.util.errors import InputError

COMMANDS = ("solve", "explain", "bounds", "sdp", "graph", "verify", "compile")


class _Commands(click.Group):
    """Loads a command when it is asked for, and turns what it raises into a message and an exit status."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"bnbsdp.cli.{cmd_name}").command if cmd_name in COMMANDS else None

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            print_error(error)
            ctx.exit(BAD_INPUT)
        except KeyboardInterrupt:
            ctx.exit(INTERRUPTED)
        except MemoryError:
            print_error("out of memory")
            ctx.exit(FAILURE)
        except OSError as error:
            if error.errno != errno.ENOSPC:
                raise
            print_error(error.strerror)
            ctx.exit(FAILURE)


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(__version__, prog_name="bnbsdp")
def commands() -> None:
    """An exact solver for 0-1 integer programs, with semidefinite bounds."""


def main() -> None:
    gc.set_threshold(ALLOCATIONS_PER_COLLECTION)
    quieten_semaphore_tracker()
    for number in STOP_SIGNALS:
        # A run under nohup is meant to outlive its terminal.
        if number.name != "SIGHUP" or signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, signal.default_int_handler)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        commands(prog_name="bnbsdp")
    except SystemExit as ending:
        if step_threads():
            # A step that was given up on is still running, and Python would wait for it.
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(int(ending.code or 0))
        gc.freeze()  # spares the interpreter's last collections
        raise
