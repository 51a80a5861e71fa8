"""Repos as numbers: plain ones for one trade, or arrays for many."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import QuantLib as ql

from .._arrays import Memo, Values, any_of, given, take, where
from .._dates import STRIDE
from .._model.liquidity import read_liquidity
from .collateral import CollateralLike, face, read_collateral
from .flow_table import flow_table
from .legs import Legs
from .repo import NUMBERS, Repo

DEFAULT_CASH = 100.0


class Contracts(NamedTuple):
    """`Legs`, and the size and rate that were agreed on them."""

    legs: Legs
    rate: Values
    """NaN to trade at the fair rate."""
    cash: Values
    holding: Values
    """The collateral's flows per flow in the table, or NaN if the nominal is not known."""

    def take(self, rows: Any) -> "Contracts":
        return Contracts(self.legs.take(rows), *(take(field, rows) for field in self[1:]))


def one_contract(repo: Repo) -> Contracts:
    spread, decay, volatility = read_liquidity(repo.liquidity)
    legs = Legs(
        flow_table(repo.collateral),
        [repo.convention.day_count],
        bond=0,
        start=ql.Date.serialNumber(repo.start),
        end=ql.Date.serialNumber(repo.end),
        general=repo.collateral is None,
        sell_back=repo.sell_back,
        liquidity_spread=spread,
        liquidity_decay=decay,
        liquidity_volatility=volatility,
    )
    numbers = {
        name: math.nan if (source := getattr(repo, name)) is None else allowed.read(name, source)
        for name, allowed in NUMBERS.items()
    }
    return sized(legs, [repo.collateral], numbers)


def sized(legs: Legs, collaterals: Sequence[CollateralLike], numbers: Mapping[str, Values]) -> Contracts:
    """Fill in the rate, margin and size from `Repo`'s numbers, in which NaN means not given."""
    haircut, initial_margin = numbers["haircut"], numbers["initial_margin"]
    cash, nominal, price = numbers["cash"], numbers["nominal"], numbers["clean_price"]
    margin = where(given(haircut), 1.0 / (1.0 - haircut), where(given(initial_margin), initial_margin, 1.0))
    cash, holding = where(given(cash), cash, DEFAULT_CASH), np.nan
    if any_of(given(nominal)):
        keys = where(given(nominal), legs.bond * STRIDE + legs.start, 0)
        faces = Memo(lambda key: key and face(collaterals[key // STRIDE], key % STRIDE))(keys)
        accrued = Memo(lambda key: key and read_collateral(collaterals[key // STRIDE]).accrued(key % STRIDE))(
            keys
        )
        holding = np.divide(nominal, faces)
        cash = where(given(price), (nominal * price / 100.0 + holding * accrued) / margin, cash)
    return Contracts(legs._replace(margin=margin), numbers["rate"], cash, holding)
