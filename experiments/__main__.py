"""Rerun every reproduction, benchmark and the leaderboard: `python -m experiments`."""

from __future__ import annotations

import importlib
import pkgutil
import sys
import time
from collections.abc import Sequence

import experiments
from experiments import common


def experiment_names() -> list[str]:
    """The reproductions first, since they do not need a quiet machine."""
    modules = [module.name for module in pkgutil.iter_modules(experiments.__path__)]
    kinds = "repro_", "leaderboard", "bench_"
    return [name for kind in kinds for name in modules if name.startswith(kind)]


def main(arguments: Sequence[str] | None = None) -> None:
    """Run each experiment with the same flags."""
    words = sys.argv[1:] if arguments is None else list(arguments)
    common.parser(__doc__).parse_args(words)
    for name in experiment_names():
        print(f"\n# {name}\n", flush=True)
        began = time.perf_counter()
        importlib.import_module(f"experiments.{name}").main(words)
        print(f"{name} took {time.perf_counter() - began:,.0f} s.", flush=True)


if __name__ == "__main__":
    main()
