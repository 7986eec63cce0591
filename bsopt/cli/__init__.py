"""Thin commands over the public calls. Each imports what it needs, so that --help is instant."""

import sys

import typer

from bsopt import __version__
from bsopt.cli import decisions, files, studies
from bsopt.errors import InputError

app = typer.Typer(
    help="The best return at each risk of failure for a bank's balance sheet, as readable rules.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
    no_args_is_help=True,
)
for _command in (
    studies.run,
    files.init,
    studies.select,
    studies.sensitivity,
    decisions.pick,
    decisions.explain,
    decisions.advise,
    decisions.evaluate,
    files.scenarios,
):
    app.command()(_command)


@app.callback(invoke_without_command=True)
def _options(version: bool = typer.Option(False, "--version", help="Show the version.")) -> None:
    if version:
        print(f"bsopt {__version__}")
        raise typer.Exit


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 on success, 2 on bad input and 130 on an interrupt."""
    try:
        app(arguments, prog_name="bsopt")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print("Error: out of memory. Lower scenarios.paths or search.population.", file=sys.stderr)
        sys.exit(2)
