"""Every example runs, and every Python block in the manual runs by itself and prints what the page shows."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"```python\n(.*?)```\s*(?:```text\n(.*?)```)?", re.DOTALL)
BLOCKS = {
    f"{page.name}-{n}": block
    for page in PAGES
    for n, block in enumerate(BLOCK.findall(page.read_text("utf-8")))
}
EXAMPLES = {
    "paper": "Equation 43",
    "quickstart": "on the paper's curve",
    "collateralised_swap": "Cheapest to deliver",
    "forward_ladder": "2026-04-27 2026-05-07",
    "rolling": "2027-01-08",
    "book": "Cash ladder",
    "parameters": "with rho one standard error higher",
    "calibration": "undetermined",
    "plots": "forwardness.png",
}


@pytest.mark.parametrize(
    "name", sorted({path.stem for path in (ROOT / "examples").glob("*.py")} - {"market"})
)
def test_example(name, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [name, str(tmp_path)])
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
    printed = capsys.readouterr().out
    assert EXAMPLES[name] in printed
    assert not re.search(r"\bnan\b", printed, re.IGNORECASE)


def test_the_paper_example_agrees_with_the_papers_formulas(capsys):
    runpy.run_path(str(ROOT / "examples" / "paper.py"))
    rows = re.findall(r"(-?\d+\.\d{6}) +(-?\d+\.\d{6})$", capsys.readouterr().out, re.MULTILINE)
    assert len(rows) == 26
    assert [library for library, _ in rows] == [paper for _, paper in rows]


def test_the_rolling_example_explains_its_profit(capsys):
    runpy.run_path(str(ROOT / "examples" / "rolling.py"))
    rows = [line.replace(",", "").split()[1:] for line in capsys.readouterr().out.splitlines()[1:]]
    largest_profit, *_, largest_left = (
        max(abs(float(cell)) for cell in each) for each in zip(*rows, strict=True)
    )
    assert largest_left < 0.001 * largest_profit


@pytest.mark.parametrize("parameter", ["sigma=0.01", "theta=0.03", "epsilon=0.002", "kappa=0.1", "rho=0.25"])
def test_what_the_readme_prints_first_depends_on_each_parameter(parameter, capsys):
    code, shown = BLOCKS["README.md-0"]
    exec(code.replace(parameter, f"{parameter} * 3"), {})
    assert capsys.readouterr().out not in (shown, "")


def test_each_picture_has_a_caption():
    manual = "\n".join(page.read_text("utf-8") for page in PAGES)
    captioned = re.findall(r"^!\[.*/(\w+\.png)\)\n\n\*", manual, re.MULTILINE)
    assert len(captioned) == manual.count("![")
    assert set(captioned) == {path.name for path in (ROOT / "docs" / "images").iterdir()}


@pytest.mark.parametrize("name", BLOCKS)
def test_block(name, tmp_path):
    code, shown = BLOCKS[name]
    script = tmp_path / "block.py"
    script.write_text(code, "utf-8")
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        [sys.executable, script], env=environment, cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stderr, done.stdout) == (0, "", shown)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        other = page.parent / target if target else page
        assert other.exists(), target
        headings = re.findall(r"^#+ (.*)", other.read_text("utf-8"), re.MULTILINE) if anchor else []
        assert anchor in ["", *(re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings)]
