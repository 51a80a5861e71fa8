"""Repo curves and repo pricing for QuantLib, after Paul McCloud's paper "Repo convexity".

The names in `__all__` are the public API. Modules that begin with an underscore may change.
"""

from . import _bindings  # noqa: F401  (first, so that its check comes before any use)
from ._blotters.read_book import read_book
from ._books.cash_flows import cash_flows
from ._books.exposure import exposure
from ._books.price_book import price_book
from ._calibration.calibrate import calibrate
from ._calibration.calibration import Calibration
from ._calibration.estimate import estimate
from ._calibration.estimation import Estimation
from ._calibration.implied_liquidity import implied_liquidity
from ._curves.cheapest.cheapest_curve import CheapestToDeliverCurve
from ._curves.collateral import CollateralRepoCurve
from ._curves.extrapolated.extrapolated_curve import ExtrapolatedRepoCurve
from ._curves.general.general_curve import GeneralCollateralCurve
from ._curves.piecewise import PiecewiseRepoCurve
from ._curves.repo_curve import RepoCurve
from ._errors import RepoError, RepoWarning
from ._model.hull_white import HullWhiteBasisModel
from ._pricing.forward import forward_price, implied_repo_rate
from ._pricing.price_repo import price_repo
from ._pricing.repo_price import RepoPrice
from ._quotes.repo_quote import RepoQuote
from ._risk.bumps import risk
from ._trades.conventions import EUR, GBP, JPY, USD, RepoConvention
from ._trades.liquidity import Liquidity
from ._trades.repo import Repo

__version__ = "0.8.0"

__all__ = [
    "EUR",
    "GBP",
    "JPY",
    "USD",
    "Calibration",
    "CheapestToDeliverCurve",
    "CollateralRepoCurve",
    "Estimation",
    "ExtrapolatedRepoCurve",
    "GeneralCollateralCurve",
    "HullWhiteBasisModel",
    "Liquidity",
    "PiecewiseRepoCurve",
    "Repo",
    "RepoConvention",
    "RepoCurve",
    "RepoError",
    "RepoPrice",
    "RepoQuote",
    "RepoWarning",
    "calibrate",
    "cash_flows",
    "estimate",
    "exposure",
    "forward_price",
    "implied_liquidity",
    "implied_repo_rate",
    "price_book",
    "price_repo",
    "read_book",
    "risk",
]
