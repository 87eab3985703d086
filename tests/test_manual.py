"""The manual's code blocks and the examples run, and its links are whole."""

import contextlib
import os
import re
import runpy
import sys
from pathlib import Path

import pytest

import dragmodel as dm

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(?<!<!-- not run -->\n)^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)

pytestmark = pytest.mark.filterwarnings("ignore::dragmodel.DragModelWarning")


def code_of(page):
    return "\n".join(BLOCK.findall(page.read_text(encoding="utf-8")))


def run_script(path, folder, monkeypatch):
    monkeypatch.chdir(folder)
    monkeypatch.setattr(sys, "argv", [os.fspath(path)])
    with contextlib.suppress(FileExistsError):
        (folder / "examples").symlink_to(ROOT / "examples")
    return runpy.run_path(os.fspath(path), run_name="__main__")


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if code_of(page)], ids=lambda page: page.name)
def test_a_pages_code_blocks_run_in_order(page, tmp_path, monkeypatch):
    script = tmp_path / "page.py"
    script.write_text(code_of(page), encoding="utf-8")
    assert run_script(script, tmp_path, monkeypatch)["dm"] is dm


@pytest.mark.slow
@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name)
def test_an_example_runs_and_prints_its_result(example, tmp_path, monkeypatch, capsys):
    run_script(example, tmp_path, monkeypatch)
    printed = capsys.readouterr().out
    assert printed.strip()
    assert not re.search(r"\bnan\b", printed)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        path = page.parent / target if target else page
        assert path.exists()
        if heading:
            titles = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert heading in [re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles]
