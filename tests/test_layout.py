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


def test_every_warning_comes_from_one_place_and_is_a_repo_warning():
    sources = {path.name: path.read_text("utf-8") for path in PACKAGE.rglob("*.py")}
    assert [name for name, text in sources.items() if re.search("warnings(.warn| import)", text)] == [
        "_errors.py"
    ]
    with pytest.warns(UserWarning, match="per cent") as caught:
        rc.RepoQuote(4.0, term="1M")
    assert [each.category for each in caught] == [rc.RepoWarning]
