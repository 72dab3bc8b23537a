"""The manual's Python blocks, the docstrings and the examples run."""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path
from types import ModuleType

import pytest

import saddlesim
from support import PAPER, ROOT

PAGES = {str(file.relative_to(ROOT)): file.read_text() for file in ROOT.glob("docs/*/*.md")}
PAGES["README.md"] = (ROOT / "README.md").read_text()


def blocks(page: str, language: str) -> list[str]:
    return re.findall(rf"^```{language}\n(.*?)^```", page, re.DOTALL | re.MULTILINE)


def python_transcripts() -> list[list[str]]:
    """Each command that needs Python, with the output shown. tests/manual.rs runs the others."""
    text = "".join(block for page in PAGES.values() for block in blocks(page, "console"))
    entries = re.split(r"^\$ ", text.replace("\\\n", " "), flags=re.MULTILINE)[1:]
    transcripts = [entry.split("\n", 1) for entry in entries]
    return [transcript for transcript in transcripts if "python3" in transcript[0]]


def pattern_of(shown: str) -> str:
    """A line `...` stands for any lines, and ` ...` at the end of one for the rest of that line."""
    return "".join(
        r"(.*\n)*" if line == "..." else re.sub(r"\\ (\\\.){3}$", ".*", re.escape(line)) + r"\n"
        for line in shown.splitlines()
    )


def test_the_transcripts_show_what_is_printed(tmp_path: Path) -> None:
    for page in PAGES.values():
        for block in blocks(page, "(?:toml|python)"):
            if name := re.match(r"# (\S+\.(toml|py))\n", block):
                (tmp_path / name[1]).write_text(block)
    # The installed package provides both `python3` and `saddlesim`.
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    transcripts = python_transcripts()
    assert len(transcripts) >= 3
    for command, shown in transcripts:
        finished = subprocess.run(
            ["bash", "-o", "pipefail", "-c", f"exec 2>&1; {command}"],
            cwd=tmp_path,
            env=os.environ | {"PATH": path},
            capture_output=True,
            text=True,
            check=False,
        )
        assert finished.returncode == 0, finished.stdout
        assert re.fullmatch(pattern_of(shown), finished.stdout), f"{command}\n{finished.stdout}"


def test_the_reference_page_runs(tmp_path: Path) -> None:
    code = "\n".join(blocks(PAGES["docs/reference/python.md"], "python"))
    assert code
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)


@pytest.mark.parametrize("module", [saddlesim, saddlesim._scenario])
def test_the_docstrings_run(module: ModuleType) -> None:
    results = doctest.testmod(module)
    assert results.attempted and not results.failed


def test_every_public_name_has_a_docstring() -> None:
    named = {name: getattr(saddlesim, name) for name in saddlesim.__all__}
    assert [name for name, item in named.items() if callable(item) and not item.__doc__] == []


def output_of(example: str, argument: Path) -> str:
    words = [sys.executable, ROOT / "python/examples" / example, argument]
    return subprocess.run(words, stdout=subprocess.PIPE, text=True, check=True).stdout


def test_the_comparison_example_draws_its_charts(tmp_path: Path) -> None:
    theirs, ours = re.findall(r"optimum: +([\d,.]+)", output_of("compare_dispatch.py", tmp_path))
    assert ours == theirs
    page = (tmp_path / "report.html").read_text()
    assert "<svg" in page and "dual-decomposition" in page and "cellular" in page


def test_the_method_example_runs() -> None:
    assert float(output_of("paper_method.py", PAPER).split()[-1]) < 1e-10
