"""A tick in any one input of any curve reaches an instrument that has a value cached.

Nothing reads the curve between the tick and the instrument, since that could hide a lost notice.
"""

import pytest
import QuantLib as ql

import ql_repoconvex as rc
from tests.support import ACT365, PARAMETERS, TODAY, bond, flat, steep_tail, zero

LEVELS = PARAMETERS | {
    "bond rate": 0.04, "observed rate": 0.0405, "ois rate": 0.039, "discount rate": 0.038, "turn": 0.046,
    "first rate": 0.0405, "second rate": 0.0412, "third rate": 0.041, "short quote": 0.0402,
    "long quote": 0.0411, "quote's curve": 0.0407, "quote's spread": 0.0004, "basket_life": 5.0,
    "tail_weight": 0.5, "tail_spread": 0.0005, "special": -0.001, "decay": 0.5, "volatility": 0.004,
    "second volatility": 0.003, "reversion": 0.1, "second reversion": 0.2, "correlation": 0.3,
    "early mark": 0.0002, "late mark": 0.0007, "early step": -0.004, "late step": -0.002,
}  # fmt: skip


def model(get):
    return rc.HullWhiteBasisModel(**{name: get(name) for name in PARAMETERS})


def curve(get, name):
    rate = get(name)
    return ql.FlatForward(TODAY, rate, ACT365) if isinstance(rate, ql.QuoteHandle) else flat(rate)


def market(get, **long_quote):
    return [
        rc.RepoQuote(get("short quote"), term="1M"),
        rc.RepoQuote(get("long quote"), term="1Y", **long_quote),
        rc.RepoQuote.from_curve(curve(get, "quote's curve"), "1Y", "2Y", spread=get("quote's spread")),
    ]


def turns(get):
    return [rc.RepoQuote(get("turn"), start="2026-12-31", end="2027-01-04")]


def general(get, **options):
    bonds, life = curve(get, "bond rate"), get("basket_life")
    return rc.GeneralCollateralCurve(
        bonds, model(get), market(get), turns=turns(get), basket_life=life, **options
    )


def with_tail_spread(get):
    return general(get, ois_curve=curve(get, "ois rate"), tail_spread=get("tail_spread"))


def with_ladder(get):
    marks = {"30Y": get("late mark"), "2031-03-18": get("early mark")}
    return general(get, ois_curve=curve(get, "ois rate"), tail_spread=marks)


def special_ladder(get):
    steps = {"2026-04-20": get("early step"), "2026-06-22": get("late step")}
    return rc.Liquidity(steps, get("decay"), get("volatility"))


def cheapest(get, correlation):
    return rc.CheapestToDeliverCurve(
        [curve(get, f"{place} rate") for place in ("first", "second", "third")],
        volatilities=[get("volatility"), get("second volatility")],
        reversions=[get("reversion"), get("second reversion")],
        correlation=correlation,
    )


CURVES = {
    "model": lambda get: rc.RepoCurve(curve(get, "bond rate"), model(get)),
    "extrapolated": lambda get: rc.ExtrapolatedRepoCurve(
        curve(get, "bond rate"), model(get), curve(get, "observed rate"), "2028-03-18"
    ),
    "piecewise": lambda get: rc.PiecewiseRepoCurve(
        curve(get, "bond rate"), model(get), market(get, collateral=bond()), curve(get, "discount rate")
    ),
    "piecewise with turns": lambda get: rc.CollateralRepoCurve(
        rc.PiecewiseRepoCurve(curve(get, "bond rate"), model(get), market(get), turns=turns(get)),
        "2046-02-15",
    ),
    "general": lambda get: general(get, tail_weight=get("tail_weight")),
    "over OIS": lambda get: general(get, ois_curve=curve(get, "ois rate"), tail_weight=get("tail_weight")),
    "tail spread": with_tail_spread,
    "collateral": lambda get: rc.CollateralRepoCurve(
        with_tail_spread(get), "2046-02-15", rc.Liquidity(get("special"), get("decay"), get("volatility"))
    ),
    "tail ladder": with_ladder,
    "both ladders": lambda get: rc.CollateralRepoCurve(with_ladder(get), "2046-02-15", special_ladder(get)),
    "cheapest of a ladder": lambda get: rc.CheapestToDeliverCurve([flat(0.03), with_ladder(get)]),
    "plain special": lambda get: rc.CollateralRepoCurve(CURVES["model"](get), "2046-02-15", get("special")),
    "cheapest": lambda get: cheapest(get, get("correlation")),
    "matrix": lambda get: cheapest(get, [[1.0, get("correlation")], [get("correlation"), 1.0]]),
    "cheapest of ours": lambda get: rc.CheapestToDeliverCurve([flat(0.03), with_tail_spread(get)]),
}


@steep_tail
@pytest.mark.parametrize("relinks", [False, True], ids=["set", "relinked"])
@pytest.mark.parametrize("kind", CURVES)
def test_each_live_input_notifies_an_instrument(kind, relinks):
    levels, live = dict(LEVELS), {}

    def live_input(name):
        quote = ql.SimpleQuote(levels[name])
        return live.setdefault(name, ql.RelinkableQuoteHandle(quote) if relinks else quote)

    instrument, notices = zero(CURVES[kind](live_input)), []
    observer = ql.Observer(lambda: notices.append(1))
    observer.registerWith(instrument)
    for name, source in live.items():
        instrument.NPV()
        notices.clear()
        levels[name] *= 1.01
        source.linkTo(ql.SimpleQuote(levels[name])) if relinks else source.setValue(levels[name])
        assert notices, name
        assert instrument.NPV() == pytest.approx(zero(CURVES[kind](levels.get)).NPV(), rel=1e-12), name
