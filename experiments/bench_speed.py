"""The speed benchmark: stochfire beside its peers, on the same work, in one run."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from experiments import common
from experiments.speed import cascades, episodes, scale

_PARTS = {
    "cascades": cascades.measure,
    "policies": episodes.measure_policies,
    "environments": episodes.measure_environments,
    "rounds": scale.measure_rounds,
    "memory": scale.measure_memory,
    "start": scale.measure_start,
}


def main(arguments: Sequence[str] | None = None) -> None:
    """Print each part's table, and put it into a page if one is named."""
    parser = common.parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=_PARTS, default=list(_PARTS))
    parser.add_argument("--write", type=Path, help="the page whose tables to replace")
    flags = parser.parse_args(arguments)
    print(common.machine())
    for part in flags.only:
        table = _PARTS[part](flags, 0.01 if flags.quick else 0.6)
        text = f"{common.markdown_table(table.headers, table.rows)}\n\n{table.remark}".strip()
        print(f"\n## {table.title}\n\n{text}", flush=True)
        if flags.write:
            _replace_part(flags.write, part, text)


def _replace_part(page: Path, part: str, text: str) -> None:
    start, end = f"<!-- {part} -->", "<!-- end -->"
    pattern = re.compile(f"{start}.*?{end}", re.DOTALL)
    written, found = pattern.subn(lambda _: f"{start}\n{text}\n{end}", page.read_text("utf-8"))
    if not found:
        raise SystemExit(f"{page} has no place for this table. Add the lines {start} and {end}.")
    page.write_text(written, "utf-8")


if __name__ == "__main__":
    main()
