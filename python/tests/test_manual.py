"""The manual, the docstrings, the example and the stubs say what is so."""

import doctest
import subprocess
import sys
from importlib import metadata, resources
from pathlib import Path

import pytest
from support import ROOT

import shapestream


def python(*arguments: object, folder: Path = ROOT) -> str:
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, cwd=folder)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def passes(text: str, name: str) -> int:
    test = doctest.DocTestParser().get_doctest(text, dict(vars(shapestream)), name, None, 0)
    results = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test)
    assert results.failed == 0
    return results.attempted


def test_the_manual_runs(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(ROOT)
    page = (ROOT / "docs/python.md").read_text()
    assert "```python" not in page
    assert passes(page.replace("```", ""), "python.md") == page.count(">>> ") > 0


def test_everything_public_has_a_docstring_that_runs() -> None:
    public = [getattr(shapestream, name) for name in shapestream.__all__]
    members = [
        one for owner in public for name, one in vars(owner).items() if name[0] != "_" and callable(one)
    ]
    assert all(one.__doc__ for one in public + members)
    assert sum(passes(one.__doc__, one.__name__) for one in [shapestream, *public]) > 5


def test_the_example_runs_and_goes_on_from_its_state(tmp_path: Path) -> None:
    example = ROOT / "python/examples/live_alerts.py"
    first, second = (python(example, tmp_path / "state").splitlines() for _ in range(2))
    assert "double-bottom" in first[0]
    assert (first[-1], second[-1]) == ("3000 ticks so far", "6000 ticks so far")


def test_only_numpy_is_needed() -> None:
    assert [requirement[:5] for requirement in metadata.requires("shapestream")] == ["numpy"]
    script = (
        "import sys, shapestream; shapestream.find([2, 1], pattern=[2, 1])._repr_html_(); print(*sys.modules)"
    )
    assert not {"pandas", "polars", "pyarrow"} & set(python("-c", script).split())


def test_the_stub_describes_the_native_module(tmp_path: Path) -> None:
    assert (resources.files("shapestream") / "py.typed").is_file()
    assert "Success" in python("-m", "mypy.stubtest", "shapestream._native", folder=tmp_path)
