"""`stochfire report`."""

from __future__ import annotations

from pathlib import Path

from stochfire.cli import output as out
from stochfire.cli.options import Json


def report(results: str, /, *, output: str | None = None, json: Json = False) -> None:
    """Turn a saved result into a page to read and share.

    ```
    stochfire compare karate --p 0.3 --budget 1 --num-infected 1 --output karate.json
    stochfire report karate.json
    ```

    Parameters
    ----------
    results
        A JSON file that compare or plan saved with --output.
    output
        The page to write. By default the same name, ending in .html.
    """
    from stochfire._files import document_kind
    from stochfire.evaluation.results import load_results
    from stochfire.plans.storage import load_plan
    from stochfire.viz.report import save_report

    subject = load_plan(results) if document_kind(results) == "plan" else load_results(results)
    page = output or str(Path(results).with_suffix(".html"))
    save_report(subject, page)
    if json:
        out.print_json({"report": page})
    else:
        out.say(page)
