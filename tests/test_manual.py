"""Every example runs, and every Python block in the manual runs by itself and prints what the page shows."""

import inspect
import os
import re
import runpy
import subprocess
import sys
from dataclasses import fields, is_dataclass
from pathlib import Path

import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.support import market_curve

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"```python\n(.*?)```\s*(?:```text\n(.*?)```)?", re.DOTALL)
BLOCKS = {
    f"{page.name}-{n}": block
    for page in PAGES
    for n, block in enumerate(BLOCK.findall(page.read_text("utf-8")))
}
EXAMPLES = {
    "quickstart": "by the paper's rule",
    "collateralised_swap": "Cheapest to deliver",
    "forward_ladder": "2026-04-27 2026-05-07",
    "book": "Cash ladder",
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


def test_every_public_name_is_in_the_manual():
    curve, names = market_curve(), set(rc.__all__)
    repo = rc.Repo(term="1M")
    results = map(type, (curve.diagnostics(), rc.price_repo(repo, curve).breakdown, rc.risk(repo, curve)))
    for item in (*(getattr(rc, name) for name in rc.__all__), *results):
        if callable(item) and item is not rc.RepoError:
            names |= set(inspect.signature(item).parameters)
        if inspect.isclass(item):
            inherited = {*dir(ql.YieldTermStructure), *dir(ValueError)}
            names |= {name for name in set(dir(item)) - inherited if not name.startswith("_")}
            names |= {field.name for field in fields(item)} if is_dataclass(item) else set()
    manual = "\n".join(page.read_text("utf-8") for page in PAGES[1:])
    assert {name for name in names if not re.search(rf"`[^`\n]*\b{name}\b[^`\n]*`", manual)} == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
