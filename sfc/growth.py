"""The growth that the balance of payments allows, as Santos (2017, section 2.3) surveys it.

`eps` and `pi` are the income elasticities of exports and imports, and `eta` and `psi` their price elasticities, which
are negative. `z` is foreign growth, `tot` that of the terms of trade, and `theta` exports over imports.
"""

from __future__ import annotations

__all__ = ["barbosa_filho", "mccombie", "mccombie_constrained", "moreno_brid", "thirlwall", "thirlwall_hussain"]


def thirlwall(*, eps: float, pi: float, z: float, eta: float = 0.0, psi: float = 0.0, tot: float = 0.0) -> float:
    """With balanced trade."""
    return ((1 + eta + psi) * tot + eps * z) / pi


def thirlwall_hussain(
    *, eps: float, pi: float, z: float, theta: float, flows: float, eta: float = 0.0, psi: float = 0.0, tot: float = 0.0
) -> float:
    """With capital inflows whose real growth is `flows`."""
    return ((1 + theta * eta + psi) * tot + (1 - theta) * flows + theta * eps * z) / pi


def moreno_brid(
    *,
    eps: float,
    pi: float,
    z: float,
    theta: float,
    eta: float = 0.0,
    psi: float = 0.0,
    tot: float = 0.0,
    theta2: float = 0.0,
    interest: float = 0.0,
) -> float:
    """With a deficit that keeps its ratio to output (1998). `theta2` is interest payments over imports, and `interest`
    their real growth (2003).
    """
    return ((1 + theta * eta + psi) * tot + theta * eps * z - theta2 * interest) / (pi - 1 + theta - theta2)


def barbosa_filho(*, eps: float, pi: float, z: float, eta: float, psi: float) -> tuple[float, float]:
    """The growth and the real depreciation that keep both exports and imports steady as shares of output."""
    rate = eps * z / (1 + psi + eta - pi * eta)
    return (1 + psi) * rate, (1 - pi) * rate


Pair = tuple[float, float]


def mccombie(*, a: Pair, pi: Pair, wA: Pair, wB: Pair, wX: Pair, wM: Pair) -> Pair:
    """The growth of two blocs that trade with each other. Each argument has both blocs' values.

    `a` is the growth of autonomous spending. The w are the shares in output of that spending, of induced spending, of
    exports and of imports.
    """
    (own_1, trade_1), (own_2, trade_2) = _multipliers(a, pi, wA, wB, wX, wM)
    feedback = 1 - trade_1 * trade_2 * pi[0] * pi[1]
    return (own_1 + trade_1 * pi[1] * own_2) / feedback, (own_2 + trade_2 * pi[0] * own_1) / feedback


def mccombie_constrained(*, a: Pair, pi: Pair, wA: Pair, wB: Pair, wX: Pair, wM: Pair) -> Pair:
    """Each bloc's growth if it alone must keep its trade balanced."""
    (own_1, trade_1), (own_2, trade_2) = _multipliers(a, pi, wA, wB, wX, wM)
    return pi[1] * own_2 / (pi[0] * (1 - pi[1] * trade_2)), pi[0] * own_1 / (pi[1] * (1 - pi[0] * trade_1))


def _multipliers(a: Pair, pi: Pair, wA: Pair, wB: Pair, wX: Pair, wM: Pair) -> list[Pair]:
    leaks = [1 - wB[i] + wM[i] * pi[i] for i in (0, 1)]
    return [(wA[i] * a[i] / leaks[i], wX[i] / leaks[i]) for i in (0, 1)]
