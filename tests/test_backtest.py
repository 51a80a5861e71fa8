import math

import pytest

import backtest

DATES = ("2026-03-16", "2026-03-17", "2026-03-18")


@pytest.fixture
def files(tmp_path):
    """Bonds that yield nothing, and repo quotes that are flat at 10 bp but for a last one that wanders."""
    repo, yields = tmp_path / "repo.csv", tmp_path / "yields.csv"
    rows = zip(DATES, (0.10, 0.13, 0.06), strict=True)
    repo.write_text("date,1Y,ON,3M,6M\n" + "".join(f"{date},{last},0.1,0.1,0.1\n" for date, last in rows))
    yields.write_text("Date,1Y,10Y,30Y\n" + "".join(f"{date},0,0,0\n" for date in ("2020-01-06", *DATES)))
    return repo, yields


def test_the_flat_rules_give_what_the_quotes_show(files, tmp_path, capsys):
    backtest.main([*map(str, files), "--plot", str(tmp_path / "tails.png")])
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].startswith("3 days")
    error = f"{math.sqrt((3**2 + 4**2) / 3):.1f}"
    assert f"| Last zero spread held flat | {error} | {math.sqrt((3**2 + 7**2) / 2):.1f} |" in lines
    assert f"| The bond curve alone | {math.sqrt((10**2 + 13**2 + 6**2) / 3):.1f} | 0.0 |" in lines
    moves = {cells[1].strip(): float(cells[3]) for cells in (line.split("|") for line in lines[4:])}
    assert moves["PiecewiseRepoCurve with a kappa of 0"] > 5 * moves["PiecewiseRepoCurve"] > 0
    assert (tmp_path / "tails.png").stat().st_size > 0


def test_a_bad_cell_is_named(files):
    files[0].write_text(files[0].read_text().replace("0.13", "n/a"))
    with pytest.raises(SystemExit, match="row 3 has 'n/a': give a number"):
        backtest.main([*map(str, files)])


def test_every_term_is_read(tmp_path):
    (path := tmp_path / "rates.csv").write_text("date,ON,1W,3M,10M,10Y\n2026-03-18,1,2,3,4,5\n")
    assert list(backtest.read_by_term(path)["2026-03-18"]) == ["ON", "1W", "3M", "10M", "10Y"]
