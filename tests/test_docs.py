"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

from stochfire.cli.main import build_app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    words = (shlex.split(line, comments=True) for line in lines if line.startswith("stochfire "))
    return [each[1:] for each in words]


@pytest.fixture
def analysts_folder(tmp_path, monkeypatch):
    """The files that the examples speak of."""
    names = [f"{letter}{number:02}" for letter in "ab" for number in range(30)]
    rows = [
        f"{names[i]},{names[(i + step) % 60]},{1 + i % 7}" for i in range(60) for step in (1, 7)
    ]
    (tmp_path / "contacts.csv").write_text("\n".join(["from,to,minutes", *rows]))
    (tmp_path / "cases.txt").write_text("a17\nb02\n")
    (tmp_path / "suspects.csv").write_text("node,probability\na03,0.5\nb11,0.2\n")
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("analysts_folder")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, command):
    """`python` blocks run in order. `py` blocks need a cluster or long work, and only compile."""
    namespace = {}
    for code in blocks(page, "python"):
        exec(compile(code, page.name, "exec"), namespace)
    for code in blocks(page, "py"):
        compile(code, page.name, "exec")
    for words in commands(page):
        if words[0] == "train" or "--scheduler" in words or any("/" in word for word in words):
            build_app(words).parse_args(words, exit_on_error=False)
        else:
            run = command("", *words)
            assert run.status == 0, f"{words}: {run.err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.DOTALL)
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_run_and_show_a_picture(path, tmp_path):
    nbformat, nbclient = pytest.importorskip("nbformat"), pytest.importorskip("nbclient")
    notebook = nbformat.read(path, as_version=4)
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=600)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("image/png" in output.get("data", ()) for output in outputs)
