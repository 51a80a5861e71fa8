"""Imports run one way, as docs/contributing.md lists them."""

import re
from pathlib import Path

import pytest

import ql_repoconvex as rc

PACKAGE = Path(rc.__file__).parent
ORDER = "_model _bridge _trades _market _kernel _quotes _curves _pricing _calibration _books _blotters _risk"
ALSO_UNKNOWN = {"_bridge": {"_model"}, "_trades": {"_bridge"}}


@pytest.mark.parametrize("folder", ORDER.split())
def test_a_folder_imports_only_those_above_it(folder):
    sources = [path.read_text("utf-8") for path in (PACKAGE / folder).rglob("*.py")]
    imported = set(re.findall(r"from \.\.+(_\w+)", "".join(sources)))
    below = ORDER.split()[ORDER.split().index(folder) + 1 :]
    assert "_errors" in imported
    assert imported & {*below, *ALSO_UNKNOWN.get(folder, ())} == set()
