"""The entry point: it routes to a command, and turns failures into messages."""

from __future__ import annotations

import os
import sys
import traceback
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from cyclopts import App, CycloptsError, Parameter

from stochfire._version import __version__
from stochfire.cli import output
from stochfire.errors import StochfireError

_COMMANDS = {
    "compare": "Play policies on the same outbreaks, and rank them.",
    "recommend": "Given today's cases, the nodes to vaccinate now.",
    "plan": "Choose the nodes to vaccinate in advance.",
    "budget": "Find how many doses a round are enough.",
    "solve": "Find the exact optimum of a small case.",
    "sweep": "Compare policies over a grid of networks, p and budgets.",
    "train": "Train an agent, and compare it with the handcrafted policies.",
    "inspect": "Show how a network file is read, and what it holds.",
    "report": "Turn a saved result into a page to read and share.",
}
_HELP = """Whom to vaccinate as an infection spreads over a network, and with how many doses.

Try: stochfire compare karate --p 0.3 --budget 1 --num-infected 1
"""


def build_app(arguments: Sequence[str]) -> App:
    """The command line. Only the command that `arguments` name is imported."""
    used = next((name for name in arguments[:1] if name in _COMMANDS), None)
    app = App(
        name="stochfire",
        help=_HELP,
        version=__version__,
        help_format="markdown" if used else "plaintext",
        default_parameter=Parameter(negative_iterable=()),
        result_action="return_value",
        suppress_keyboard_interrupt=False,
    )
    for order, (name, summary) in enumerate(_COMMANDS.items()):
        listing: dict[str, Any] = {} if name == used else {"help": summary, "sort_key": order}
        app.command(f"stochfire.cli.{name}:{name}", name=name, **listing)
    return app


def _leave_interrupted() -> NoReturn:
    output.note("Interrupted.")
    os._exit(130)  # Worker threads may be deep in compiled code, and need no farewell.


def _heed_lost_interrupt(lost: sys.UnraisableHookArgs) -> None:
    """Ctrl-C during compilation can land in a callback from LLVM, which cannot raise."""
    if lost.exc_type is KeyboardInterrupt:
        _leave_interrupted()
    sys.__unraisablehook__(lost)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and give its exit status: 2 for bad input, 1 for any other failure."""
    if "" not in sys.path:
        sys.path.append("")  # So that `module:function` finds a file in the current folder.
    if arguments is None:
        sys.unraisablehook = _heed_lost_interrupt
    try:
        words = sys.argv[1:] if arguments is None else arguments
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: output.note(f"Warning: {message}")
            build_app(words)(words, exit_on_error=False, print_error=False)
        sys.stdout.flush()
    except CycloptsError as error:
        output.fail(f"{error} See --help.")
        return 2
    except StochfireError as error:
        output.fail(str(error))
        return 2
    except KeyboardInterrupt:
        if arguments is None:
            _leave_interrupted()
        output.note("Interrupted.")
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except MemoryError:
        output.fail("Out of memory. Use a smaller network, or fewer episodes or workers.")
        return 1
    except Exception as error:  # Most often a fault in the user's own policy.
        if os.environ.get("STOCHFIRE_TRACEBACK"):
            raise
        frames = traceback.extract_tb(error.__traceback__)
        libraries = sys.prefix, sys.base_prefix, str(Path(__file__).parent.parent), "<"
        place = [frames[-1], *(f for f in frames if not f.filename.startswith(libraries))][-1]
        output.fail(
            f"{type(error).__name__} in {place.name} ({place.filename}, line {place.lineno}): "
            f"{error}. Set STOCHFIRE_TRACEBACK=1 to see the calls that led there."
        )
        return 1
    return 0
