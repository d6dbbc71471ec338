"""The `phasepath` command. Each subcommand imports what it needs only when it runs."""

import atexit
import gc
import signal
import sys
from typing import Annotated

import typer

from phasepath.cli import (
    check,
    compare,
    delays,
    init,
    listing,
    mfd,
    network,
    optimize,
    replay,
    report,
    route,
    run,
)
from phasepath.errors import InputError, PhasepathError
from phasepath.files.disk import system_failure
from phasepath.files.streams import print_any_text
from phasepath.processes import COLLECT_EVERY
from phasepath.version import __version__

_STOPS = {
    "SIGINT": "Interrupted",
    "SIGTERM": "Ended by SIGTERM",
    "SIGHUP": "Ended by SIGHUP",
    "SIGBREAK": "Interrupted",
}

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # Rich's help shows a switch as if it took a value.
    epilog="To begin: phasepath run pasadena --controller predictive --end 300",
)
app.command("run")(run.run)
app.command("compare")(compare.compare)
app.command("optimize")(optimize.optimize)
app.command("mfd")(mfd.mfd)
app.command("report")(report.report)
app.command("replay")(replay.replay)
app.command("route")(route.route)
app.command("delays")(delays.delays)
app.add_typer(network.app, name="network")
app.command("list")(listing.list_all)
app.command("check")(check.check)
app.command("init")(init.init)
for _command in app.registered_commands:
    _command.short_help = _command.callback.__doc__  # Otherwise it is cut to one line.


def _print_version(asked: bool) -> None:
    if asked:
        print(f"phasepath {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Run traffic-signal control and vehicle routing together in SUMO."""


def main() -> None:
    print_any_text()
    gc.set_threshold(COLLECT_EVERY)
    atexit.register(gc.freeze)  # Python would search every imported object for garbage as it ends.
    received: list[signal.Signals] = []

    def stop(number: int, _: object) -> None:
        received.append(signal.Signals(number))
        raise KeyboardInterrupt  # Leaving by an exception ends workers and removes what is partial.

    for kind in signal.Signals:
        # One that is ignored stays so, as under nohup.
        if kind.name in _STOPS and signal.getsignal(kind) != signal.SIG_IGN:
            signal.signal(kind, stop)
    try:
        app(prog_name="phasepath")
    except PhasepathError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        print(f"Error: {system_failure(error)}", file=sys.stderr)
        sys.exit(1)
    finally:
        if received:
            print(f"{_STOPS[received[0].name]}. Finished results are kept.", file=sys.stderr)
            sys.exit(128 + received[0])
