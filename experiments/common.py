"""What the experiments share: their flags, the public data, the suite, and tables.

Each experiment is a module with a `main(arguments)`, run as `python -m experiments.NAME`.
"""

from __future__ import annotations

import argparse
import os
import platform
import re
import resource
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

import stochfire as sf


def parser(description: str | None) -> argparse.ArgumentParser:
    """A parser with the flags that every experiment takes."""
    flags = argparse.ArgumentParser(description=description)
    flags.add_argument("--quick", action="store_true", help="a few seconds, to show that it runs")
    flags.add_argument(
        "--data",
        type=Path,
        default=os.environ.get("STOCHFIRE_DATA"),
        help="the folder of public data sets (default: $STOCHFIRE_DATA)",
    )
    flags.add_argument("--out", type=Path, default=Path("out"), help="the folder for figures")
    flags.add_argument("--workers", type=int, help="threads (default: one for each core)")
    return flags


def data_file(folder: Path | None, name: str) -> Path | None:
    """The path of a public data set; None, with a line that says so, if it is not there."""
    if folder is not None and (folder / name).exists():
        return folder / name
    print(f"Skipped: {name} is not in the data folder (--data).")
    return None


def markdown_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table, as the docs hold it."""
    lines = [f"| {' | '.join(map(str, row))} |" for row in (headers, *rows)]
    return "\n".join([lines[0], f"|{'---|' * len(headers)}", *lines[1:]])


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, as the docs hold it."""
    print(f"\n{markdown_table(headers, rows)}\n", flush=True)


def geometric_mean(values: Iterable[float]) -> float:
    """The mean that suits ratios."""
    return float(np.exp(np.mean(np.log(list(values)))))


def peak_gigabytes() -> float:
    """This process's peak memory."""
    status = Path("/proc/self/status")
    if status.exists():  # On Linux, `getrusage` also counts what the parent held.
        return int(re.findall(r"VmHWM:\s*(\d+)", status.read_text())[0]) * 1024 / 1e9
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def machine() -> str:
    """The hardware and versions that timed figures depend on."""
    import numba

    return (
        f"{os.cpu_count()} cores ({platform.machine()}), Python {platform.python_version()}, "
        f"numba {numba.__version__}, stochfire {sf.__version__}"
    )
