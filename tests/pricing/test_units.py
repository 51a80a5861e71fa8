"""A rate in the wrong unit warns exactly once, wherever it comes from, and an ordinary one stays quiet."""

import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.support import TODAY, Handle, flat, general_curve, heard, model

pytestmark = pytest.mark.usefixtures("fixings")
CURVE, SOFR = general_curve(), ql.Sofr(Handle(flat()))
DATES = {"start": "2026-01-05", "end": "2026-04-06"}
MISTAKES = [
    *({"rate": rate} for rate in (0.3, 0.999, 1, 1.001, 4.1, -0.5, ql.SimpleQuote(4.1))),
    *({"index": SOFR, "spread": spread} for spread in (0.021, 0.12, 1, 1.001, 25, -5)),
    *({"rate": 0.04, "rate_changes": {"2026-04-02": rate}} for rate in (0.75, 1, 4.1)),
    {"rate": 4.1, "rate_changes": {"2026-04-02": 4.2}},
    {"rate": 0.75, "rate_changes": {"2026-01-06": 0.04}},
    {"rate": 0.75, "end": "2026-02-05"},
    {"rate": 0.04, "rate_changes": {"2026-02-04": 0.75}, "end": "2026-02-05"},
]


@pytest.mark.parametrize("mistake", MISTAKES)
def test_each_mistake_warns_once_from_making_the_trade_to_pricing_it(mistake):
    terms = DATES | mistake
    columns = {name: [cell] * 3 for name, cell in terms.items()}
    assert len(heard(lambda: rc.price_repo(rc.Repo(**terms), CURVE))) == 1
    assert len(heard(lambda: rc.price_book([rc.Repo(**terms)] * 3, CURVE))) == 1
    assert len(heard(lambda: rc.price_book(columns, CURVE))) == 1


@pytest.mark.parametrize("rates", [[0.751, 1.003], [0.751, None, 1.003, 2.0]])
def test_a_column_in_per_cent_warns_once(rates):
    assert len(heard(lambda: rc.price_book({"term": "1M", "rate": rates}, CURVE))) == 1


def test_a_rate_in_per_cent_does_not_hide_a_change_in_another_row():
    book = DATES | {"rate": [4.1, 0.04], "rate_changes": [None, {"2026-04-02": 0.75}]}
    first, second = heard(lambda: rc.price_book(book, CURVE))
    assert "row 0" in first and "first row 1 with 75.00%" in second


@pytest.mark.parametrize(
    ("cells", "keywords"),
    [
        ({"Rate (%)": ["SOFR+5"]}, {}),
        ({"Rate": ["SOFR+5"]}, {"percent": True}),
        ({"Rate": ["SOFR+5"]}, {"percent": False}),
        ({"Fixed/Float": ["Floating"], "Index": ["SOFR"], "Rate": ["3.66%"], "Spread (bp)": [0]}, {}),
    ],
)
def test_a_files_spread_is_doubted_by_the_pricer_alone(cells, keywords):
    book = rc.read_book({"Term": ["1M"]} | cells, indexes={"SOFR": SOFR}, **keywords)
    (message,) = heard(lambda: rc.price_book(book, CURVE))
    assert all(
        words in message for words in ("wrong unit", "all-in rate", "is real, give the trade a liquidity")
    )


@pytest.mark.parametrize(
    "terms",
    [
        *({"spread": spread} for spread in (0.0, 0.0005, -0.002, 0.0125, 0.02, -0.02)),
        {"spread": -0.03, "liquidity": -0.03},
        {"spread": 0.05, "liquidity": 0.03},
        {"spread": -0.025, "liquidity": rc.Liquidity(-0.028, decay=4.0, as_of=TODAY - 60)},
    ],
    ids=str,
)
def test_ordinary_spreads_and_real_specials_stay_quiet(terms):
    repo = rc.Repo(index=SOFR, **DATES, **terms)
    assert heard(lambda: (rc.price_repo(repo, CURVE), rc.price_book([repo], CURVE))) == []


@pytest.mark.parametrize(
    "mistake", [{"index": SOFR, "spread": 1.5}, {"rate": 0.04, "rate_changes": {TODAY: 4.1}}]
)
def test_exposure_doubts_them_too(mistake):
    repo = rc.Repo(collateral="2036-02-15", nominal=1e8, clean_price=70.0, **DATES, **mistake)
    assert len(heard(lambda: rc.exposure(repo, 70.0))) == len(heard(lambda: rc.exposure([repo], 70.0))) == 1


def test_fixings_in_per_cent():
    SOFR.addFixing(TODAY - 1, 4.3, True)
    (message,) = heard(lambda: rc.price_repo(rc.Repo(start=TODAY - 1, end=TODAY + 1, index=SOFR), CURVE))
    assert "its fixings are decimals" in message


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize(
    ("spread", "count"), [(0.0005, 0), (0.02, 0), (0.05, 1), (-0.05, 1), (0.5, 1), (5.0, 1)]
)
def test_a_quotes_spread_is_doubted_as_tail_spread_is(spread, count, live):
    def curve(on_the_quote, on_the_tail):
        quote = rc.RepoQuote.from_curve(flat(), term="1Y", spread=on_the_quote)
        rc.GeneralCollateralCurve(
            flat(), model(), [quote], ois_curve=flat(), tail_spread=on_the_tail
        ).discount(5.0)

    given = ql.SimpleQuote(spread) if live else spread
    doubt = f"spread is {spread}, which looks like per cent: give a decimal, so 0.01 for 1%"
    assert heard(lambda: curve(given, 0.0)) == [doubt] * count
    assert heard(lambda: curve(0.0, given)) == [f"tail_{doubt}"] * count


def test_in_a_market_of_high_rates_a_row_with_fewer_changes_is_not_doubted():
    changes = [None, {"2026-02-02": 0.145}, {"2026-02-02": 0.145, "2026-03-02": 0.15}]
    book = DATES | {"rate": 0.14, "rate_changes": changes}
    assert heard(lambda: rc.price_book(book, rc.RepoCurve(flat(0.14), model()))) == []
