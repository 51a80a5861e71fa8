"""A plain pricer of one repo's fair rate, to be read beside docs/model.md. It uses no code of the package.

Times are years from today, and a curve is a function from time to discount factor. Each integral is left to
scipy, where the package has a closed form or a Gauss-Hermite sum.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import exp, inf, log, pi, sqrt

from scipy.integrate import quad


def integral(function, low, high):
    return quad(function, low, high, epsabs=1e-14, epsrel=1e-12)[0]


def B(speed, t):
    return (1 - exp(-speed * t)) / speed if speed else t


@dataclass
class Model:
    sigma: float
    theta: float
    epsilon: float
    kappa: float
    rho: float

    def covariance(self, t, until):
        """Of the bond rate at t with the basis accrued up to `until`. With both at t, it is c G(t)."""
        c = self.rho * self.sigma * self.epsilon
        return c * integral(lambda u: exp(-self.theta * (t - u)) * B(self.kappa, until - u), 0, t)

    def C(self, s, e, T):
        """The paper's equation 30."""
        return B(self.theta, T - e) * self.covariance(e, e) - B(self.theta, T - s) * self.covariance(s, e)

    def M(self, e, T):
        return self.C(0, e, T)

    def F(self, s, e, T):
        """Equation 17."""
        return self.C(s, e, T) - (self.M(e, T) - self.M(s, T))


@dataclass
class Market:
    model: Model
    P: Callable  # the bond curve
    D: Callable  # the derivative curve
    p: Callable | None = None  # the repo curve, or None for the model's own
    basket_life: float | None = None  # of a general collateral curve, or None for the paper's curves

    def A(self, t):
        return self.model.M(t, inf) if self.p is None else log(self.P(t) / self.p(t))

    def R(self, t):
        """The basis that is common to all bonds."""
        return 0 if self.basket_life is None else self.A(t) - self.model.M(t, t + self.basket_life)

    def U(self, t):
        """On the paper's curves, what the model leaves of A is read as convexity too."""
        return self.model.theta * (self.A(t) - self.model.M(t, inf)) if self.basket_life is None else 0


@dataclass
class Flow:
    T: float
    amount: float
    cutoff: float  # a buyer from then on does not get it: its ex-coupon date, or else T


@dataclass
class Trade:
    s: float
    e: float
    delta: Callable  # the repo's day-count fraction between two times
    flows: list[Flow] | None = None  # None for general collateral
    haircut: float = 0
    sell_back: bool = False
    special: tuple[float, float, float] = (0, 0, 0)  # today's spread, its decay and its volatility

    def L(self, t):
        spread, decay, volatility = self.special
        return spread * B(decay, t) + volatility**2 / 2 * integral(lambda u: B(decay, u) ** 2, 0, t)


def fair_rate(trade, market):
    s, e, D = trade.s, trade.e, market.D
    m = 1 / (1 - trade.haircut)
    H = (m - 1) * D(s) / D(e)
    if trade.flows is None:
        return (m * general_growth(trade, market) - H - 1) / trade.delta(s, e)

    bond = Bond(trade, market)
    if not trade.sell_back:
        passed_back = sum(
            bond.w(flow) * flow.amount * bond.n(flow.T) * D(flow.T) / D(e) for flow in bond.paid
        )
        return (m * (bond.K() + passed_back) - H - 1) / trade.delta(s, e)

    deducted = [(m * bond.n(e) * bond.w(flow) * flow.amount, trade.delta(flow.T, e)) for flow in bond.paid]
    coupons, carry = sum(amount for amount, _ in deducted), sum(amount * years for amount, years in deducted)
    return (m * bond.K() + coupons - H - 1) / (trade.delta(s, e) - carry)


def general_growth(trade, market):
    """Equation 42, for collateral with `basket_life` to run at the end, or else that never matures."""
    s, e = trade.s, trade.e
    T = inf if market.basket_life is None else e + market.basket_life
    on_the_curve = market.P(s) / market.P(e) * exp(market.A(e) - market.A(s))
    return on_the_curve * exp(market.model.F(s, e, T) + trade.L(e) - trade.L(s))


class Bond:
    """The collateral, flow by flow. Y is the shock to the bond rate at the repo's start."""

    def __init__(self, trade, market):
        self.trade, self.market, self.model = trade, market, market.model
        self.v = self.model.sigma**2 * B(2 * self.model.theta, trade.s)
        self.kept = [flow for flow in trade.flows if flow.cutoff > trade.e]
        self.paid = [flow for flow in trade.flows if trade.s < flow.cutoff <= trade.e]

    def Z(self, T, Y):
        """The price at s of 1 paid at T."""
        b = B(self.model.theta, T - self.trade.s)
        return self.market.P(T) / self.market.P(self.trade.s) * exp(-b * Y - b * b * self.v / 2)

    def V(self, Y):
        return sum(flow.amount * self.Z(flow.T, Y) for flow in self.paid + self.kept)

    def expectation(self, u, function):
        """In the derivative curve's measure for payment at u."""
        s = self.trade.s
        mean = -B(self.model.theta, u - s) * self.v - self.model.covariance(s, u)
        return integral(lambda z: function(mean + sqrt(self.v) * z) * exp(-z * z / 2), -9, 9) / sqrt(2 * pi)

    def n(self, u):
        """How much of the bond a unit of value buys."""
        return self.expectation(u, lambda Y: 1 / self.V(Y))

    def K(self):
        """What the flows that go back with the bond are worth at e, for a unit of value at s."""
        s, e = self.trade.s, self.trade.e
        grown = [
            (flow.T, self.w(flow) * flow.amount * exp(self.model.M(e - s, flow.T - s))) for flow in self.kept
        ]
        return self.expectation(
            e, lambda Y: sum(a * self.Z(T, Y) for T, a in grown) / (self.Z(e, Y) * self.V(Y))
        )

    def w(self, flow):
        """A flow's weight, which carries the market's curve and the special."""
        s, e, T, market, theta = self.trade.s, self.trade.e, flow.T, self.market, self.model.theta
        u = min(T, e)
        common = market.R(e if flow in self.kept else T) - market.R(s)
        by_life = B(theta, T - u) * market.U(u) - B(theta, T - s) * market.U(s)
        return exp(common + by_life + self.trade.L(u) - self.trade.L(s))
