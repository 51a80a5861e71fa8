"""Type-check the manual's code and tests/typed_usage.py against the installed package, as a user would.

Run it with the Python of an environment that has the package, mypy and pyright.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
# QuantLib and pandas ship no types, so mypy's users must let those imports pass.
MYPY_SETTINGS = """[mypy]
check_untyped_defs = True
[mypy-QuantLib.*,pandas.*]
ignore_missing_imports = True
"""


def write_scripts(folder: Path) -> None:
    shutil.copy(ROOT / "tests" / "typed_usage.py", folder)
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for n, code in enumerate(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)):
            (folder / f"{page.stem}_{n}.py").write_text(code, "utf-8")


with tempfile.TemporaryDirectory() as scratch:
    write_scripts(folder := Path(scratch))
    (folder / "mypy.ini").write_text(MYPY_SETTINGS)
    environment = os.environ | {"PYRIGHT_PYTHON_IGNORE_WARNINGS": "1"}  # or it looks for a newer release
    failures = [
        subprocess.run(
            [sys.executable, "-m", *command, "."], cwd=folder, env=environment, check=False
        ).returncode
        for command in (["mypy"], ["pyright", "--pythonpath", sys.executable])
    ]
sys.exit(max(failures))
