"""Plans in files: whole as JSON, or as a table of rounds and nodes for a spreadsheet."""

from __future__ import annotations

import csv
import dataclasses
import io
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from stochfire._files import PathLike, atomic_write, check_writable, read_document, write_document
from stochfire._text import spreadsheet_cell
from stochfire.errors import FileError, check_count
from stochfire.model.estimate import Estimate, estimate_to_json
from stochfire.networks.labels import Label, label_from_json, label_to_json
from stochfire.plans.plan import Plan
from stochfire.plans.report import Report

FORMAT_VERSION = 1
_COLUMNS = ("node", "round", "label_type", "format_version")
_REPORT_TYPES = {"method": str, "details": dict, "notes": list, "stopped_early": bool}
_ALTERED = re.compile(r"['\s]|(0\d+|\d+[eE][+-]?\d+|\d{16,})\Z")
"""What a spreadsheet would trim or change as a number, and the quote that loading removes."""


def check_plan_path(path: PathLike) -> None:
    """Refuse a path that a plan cannot be saved to, before the plan is made."""
    if Path(path).suffix.lower() not in (".json", ".csv"):
        raise FileError(f"Cannot save a plan as {path}. End the name in .json or .csv.")
    check_writable(path)


def save_plan(plan: Plan, path: PathLike) -> None:
    """Write the format that the name's ending asks for."""
    check_plan_path(path)
    if Path(path).suffix.lower() == ".json":
        write_document(path, "plan", FORMAT_VERSION, plan_to_json(plan))
        return
    table = io.StringIO()
    csv.writer(table).writerow(_COLUMNS)
    for when, labels in plan.stages.items():
        for stored in map(label_to_json, labels):
            kind = (
                "text"
                if isinstance(stored, str)
                else "tuple"
                if isinstance(stored, list)
                else "number"
            )
            cell = stored if kind == "text" else json.dumps(stored, ensure_ascii=False)
            guarded = f"'{cell}" if _ALTERED.match(cell) else spreadsheet_cell(cell)
            # Many spreadsheets split at semicolons or tabs, behind which a formula could start.
            splits = ";" in cell or "\t" in cell
            writer = csv.writer(table, quoting=csv.QUOTE_ALL if splits else csv.QUOTE_MINIMAL)
            writer.writerow([guarded, when, kind, FORMAT_VERSION])
    text = table.getvalue()
    with atomic_write(path) as file:  # Excel needs the byte-order mark to recognise UTF-8.
        file.write(text.encode("ascii" if text.isascii() else "utf-8-sig", "surrogatepass"))


def load_plan(path: PathLike) -> Plan:
    """Read a plan that `Plan.save` wrote, or a CSV with a `node` column and perhaps a `round`."""
    try:
        if Path(path).suffix.lower() == ".csv":
            return _read_table(path)
        return _from_json(read_document(path, "plan", FORMAT_VERSION))
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError, csv.Error) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise FileError(f"Cannot read the plan {path}: {cause}. Mend it, or plan again.") from error


def plan_to_json(plan: Plan) -> dict[str, Any]:
    """A plan as plain data."""
    stages = [
        {"round": when, "nodes": [label_to_json(label) for label in labels]}
        for when, labels in plan.stages.items()
    ]
    return {"stages": stages, "report": plan.report and _to_json(vars(plan.report))}


def _to_json(value: Any) -> Any:
    if isinstance(value, Estimate):
        return {**estimate_to_json(value), "samples": value.samples}
    if isinstance(value, Mapping):
        return {name: _to_json(part) for name, part in value.items()}
    return value


def _from_json(document: Mapping[str, Any]) -> Plan:
    stages: dict[int, list[Label]] = {}
    for stage in document["stages"]:
        if not isinstance(stage["nodes"], list):
            raise ValueError("a stage's nodes are not a list")
        stages.setdefault(stage["round"], []).extend(map(label_from_json, stage["nodes"]))
    stored = document["report"]
    if stored is None:
        return Plan(stages)
    fields = {field.name: stored[field.name] for field in dataclasses.fields(Report)}
    for name in ("name", "fingerprint"):
        if not isinstance(fields["scenario"]["network"][name], str):
            raise ValueError(f"its network has no {name}")
    for name, kind in _REPORT_TYPES.items():
        if not isinstance(fields[name], kind):
            raise ValueError(f"its report's {name} cannot be {fields[name]!r}")
    for name in ("baselines", "saved"):
        fields[name] = {key: _read_estimate(fields[name][key]) for key in ("none", "degree")}
    fields["infected"] = _read_estimate(fields["infected"])
    if fields["lower_bound"] is not None:
        fields["lower_bound"] = float(fields["lower_bound"])
        fields["bound_estimate"] = _read_estimate(fields["bound_estimate"])
    fields["notes"] = tuple(fields["notes"])
    return Plan._reported(stages, Report(**fields))


def _read_estimate(stored: Mapping[str, Any]) -> Estimate:
    samples = check_count("samples", stored["samples"], least=1)
    error = float(stored["standard_error"])
    if error < 0:
        raise ValueError("a standard error is negative")
    return Estimate(float(stored["mean"]), error, samples)


def _read_table(path: PathLike) -> Plan:
    try:
        text = Path(path).expanduser().read_bytes().decode("utf-8-sig", "surrogatepass")
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except UnicodeDecodeError as error:
        raise FileError(f"{path} is not UTF-8 text. Save it as CSV UTF-8.") from error
    delimiter = ";" if ";" in text.partition("\n")[0] else ","
    rows = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=True)
    header = [name.strip().lower() for name in next(rows, [])]
    if "node" not in header:
        raise FileError(f"{path} is not a plan: its first row must name a column 'node'.")
    if "round" not in header and (others := [n for n in header if n and n not in _COLUMNS]):
        raise FileError(
            f"{path} has a column {others[0]!r}, which may say when to vaccinate, and none called "
            "'round'. Rename it, or add a column 'round' of zeros."
        )
    stages: dict[int, list[Label]] = {}
    for cells in filter(any, rows):
        if len(cells) != len(header):
            raise ValueError(f"line {rows.line_num} has {len(cells)} cells, not {len(header)}")
        row = dict(zip(header, cells, strict=True))
        if _whole(row, "format_version", rows.line_num) > FORMAT_VERSION:
            raise FileError(f"{path} has a later plan format than this stochfire reads. Upgrade.")
        cell = row["node"].removeprefix("'")
        typed = row.get("label_type") in ("number", "tuple")
        label = label_from_json(json.loads(cell)) if typed else cell
        stages.setdefault(_whole(row, "round", rows.line_num), []).append(label)
    return Plan(stages)


def _whole(row: Mapping[str, str], column: str, line: int) -> int:
    cell = row.get(column, "0").strip()
    if column == "format_version" and not cell:  # A row that was added by hand.
        return 0
    if not cell.isdecimal():
        raise ValueError(f"the {column} on line {line} is {cell!r}, not a whole number")
    return int(cell)
