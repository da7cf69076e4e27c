"""The entry point of the installed `copolymer` command."""

import atexit
import gc
import sys
from typing import NoReturn

from copolymer_launch.shadowing import damage, prefer_ours


def main() -> None:
    """Run the command line. Python's own status for a failed import would read as "disagree"."""
    # Imports make up to 300,000 objects that last. Searching them for cycles, as they load and
    # again at exit, would be a tenth of a short command's time.
    gc.set_threshold(300_000)
    atexit.register(gc.freeze)
    prefer_ours()
    if message := damage():
        _give_up(message)
    try:
        from validation import cli
    except ImportError as error:
        _give_up(f"{error}. Install copolymer again.")
    cli.main()


def _give_up(message: str) -> NoReturn:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(4)  # a mishap
