"""The page, the docstrings and the examples run."""

import doctest
import re
import subprocess
import sys

import pytest

import saddlesim
from support import PAPER, ROOT


def test_the_page_runs(tmp_path):
    page = (ROOT / "docs/reference/python.md").read_text()
    blocks = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert len(blocks) == 3
    subprocess.run([sys.executable, "-c", "\n".join(blocks)], cwd=tmp_path, check=True)


@pytest.mark.parametrize("module", [saddlesim, saddlesim._scenario])
def test_the_docstrings_run(module):
    results = doctest.testmod(module)
    assert results.attempted and not results.failed


def test_every_public_name_has_a_docstring():
    named = {name: getattr(saddlesim, name) for name in saddlesim.__all__}
    assert [name for name, item in named.items() if callable(item) and not item.__doc__] == []


def output_of(example, argument):
    words = [sys.executable, ROOT / "python/examples" / example, argument]
    return subprocess.run(words, stdout=subprocess.PIPE, text=True, check=True).stdout


def test_the_comparison_example_draws_its_charts(tmp_path):
    theirs, ours = re.findall(r"optimum: +([\d,.]+)", output_of("compare_dispatch.py", tmp_path))
    assert ours == theirs
    page = (tmp_path / "report.html").read_text()
    assert "<svg" in page and "dual-decomposition" in page and "cellular" in page


def test_the_method_example_runs():
    assert float(output_of("paper_method.py", PAPER).split()[-1]) < 1e-10
