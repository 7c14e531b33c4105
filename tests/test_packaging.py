import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
HEAVY = {"torch", "numba", "scipy", "networkx", "polars", "matplotlib", "distributed"}


def test_the_wheel_holds_every_file_of_both_packages(tmp_path):
    packages = {"stochfire": "stochfire", "agents/stochfire_agents": "stochfire_agents"}
    source, expected = tmp_path / "source", set()
    for folder, name in packages.items():
        copy = shutil.copytree(ROOT / folder, source / folder, ignore=lambda *_: ["__pycache__"])
        expected |= {Path(name, each.relative_to(copy)) for each in copy.rglob("*.*")}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = "import setuptools.build_meta as backend; backend.build_wheel('..')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {Path(name) for name in wheel.namelist() if "dist-info" not in name} == expected


def test_the_commands_help_skips_gymnasium_but_a_scripts_help_does_not():
    def imported(*words):
        line = [sys.executable, "-X", "importtime", *words, "--help"]
        return subprocess.run(line, capture_output=True, text=True, check=True).stderr

    assert "gymnasium" not in imported("-m", "stochfire")
    assert "gymnasium" in imported("-c", "import stochfire")


def test_help_loads_no_heavy_library_and_evaluation_no_torch():
    code = (
        "import sys, stochfire as sf; from stochfire.cli.main import main; main(['--help']);"
        "print(*sys.modules, file=sys.stderr); sf.evaluate, sf.viz, sf.plan;"
        "print(*sys.modules, file=sys.stderr)"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    after_help, later = (set(line.split()) for line in run.stderr.splitlines())
    assert "recommend" in run.stdout
    assert not after_help & HEAVY
    assert "torch" not in later
