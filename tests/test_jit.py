import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import stochfire

CALLER = """
from stochfire._jit import kernel
from stochfire.callee import value
@kernel
def answer():
    return value()
"""
CALLEE = "from stochfire._jit import inlined\n@inlined\ndef value():\n    return {}\n"
ASK = "from stochfire.caller import answer as f; print(f(), len(f.stats.cache_hits))"


@pytest.fixture
def package(tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    folder = tmp_path / "stochfire"
    folder.mkdir()
    shutil.copy(Path(stochfire.__file__).with_name("_jit.py"), folder)
    for name, text in {"__init__": "", "caller": CALLER, "callee": CALLEE.format(1)}.items():
        (folder / f"{name}.py").write_text(text)
    return folder


def ask(package):
    line = [sys.executable, "-B", "-c", ASK]
    return subprocess.check_output(line, cwd=package.parent, text=True).split()


def test_the_cache_is_used_until_a_callee_in_another_file_changes(package):
    assert [ask(package), ask(package)] == [["1", "0"], ["1", "1"]]
    (package / "callee.py").write_text(CALLEE.format(2))
    assert ask(package) == ["2", "0"]


def test_kernels_run_where_no_cache_can_be_written(package, monkeypatch):
    (package / "__pycache__").write_text("a file, where a folder is needed")
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(package / "__pycache__"))
    assert ask(package) == ["1", "0"]
