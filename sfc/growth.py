"""Balance-of-payments-constrained growth: Thirlwall's law and its extensions."""

from __future__ import annotations

__all__ = ["barbosa_filho", "mccombie", "mccombie_constrained", "moreno_brid", "thirlwall", "thirlwall_hussain"]


def thirlwall(*, eps: float, pi: float, z: float, eta: float = 0.0, psi: float = 0.0, tot: float = 0.0) -> float:
    """Thirlwall's law: the growth rate at which trade stays balanced.

        g = ((1 + η + ψ) tot + ε z) / π

    Parameters
    ----------
    eps, pi : float
        The income elasticities of exports and of imports.
    z : float
        The growth of the rest of the world.
    eta, psi : float, default 0
        The price elasticities of exports and of imports, which are negative.
    tot : float, default 0
        The growth of the terms of trade.

    Returns
    -------
    float
        The growth rate, in the units of `z`.

    References
    ----------
    Thirlwall (1979), as Santos (2017, section 2.3) presents it.

    Examples
    --------
    >>> from brmacro.sfc import growth
    >>> round(growth.thirlwall(eps=1.2, pi=1.5, z=0.03), 4)
    0.024
    """
    return ((1 + eta + psi) * tot + eps * z) / pi


def thirlwall_hussain(
    *, eps: float, pi: float, z: float, theta: float, flows: float, eta: float = 0.0, psi: float = 0.0, tot: float = 0.0
) -> float:
    """Balance-of-payments-constrained growth with capital inflows.

        g = ((1 + θ η + ψ) tot + (1 - θ) flows + θ ε z) / π

    Parameters
    ----------
    eps, pi : float
        The income elasticities of exports and of imports.
    z : float
        The growth of the rest of the world.
    theta : float
        Exports over imports.
    flows : float
        The real growth of capital inflows.
    eta, psi : float, default 0
        The price elasticities of exports and of imports, which are negative.
    tot : float, default 0
        The growth of the terms of trade.

    Returns
    -------
    float
        The growth rate.

    References
    ----------
    Thirlwall and Hussain (1982), as Santos (2017, section 2.3) presents it.

    Examples
    --------
    >>> from brmacro.sfc import growth
    >>> round(growth.thirlwall_hussain(eps=1.2, pi=1.5, z=0.03, theta=0.9, flows=0.05), 4)
    0.0249
    """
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
    """Balance-of-payments-constrained growth with a deficit that keeps its ratio to output.

        g = ((1 + θ η + ψ) tot + θ ε z - θ₂ interest) / (π - 1 + θ - θ₂)

    Parameters
    ----------
    eps, pi : float
        The income elasticities of exports and of imports.
    z : float
        The growth of the rest of the world.
    theta : float
        Exports over imports.
    eta, psi : float, default 0
        The price elasticities of exports and of imports, which are negative.
    tot : float, default 0
        The growth of the terms of trade.
    theta2 : float, default 0
        Interest payments abroad over imports.
    interest : float, default 0
        The real growth of those payments.

    Returns
    -------
    float
        The growth rate.

    References
    ----------
    Moreno-Brid (1998, and 2003 for the interest payments), as Santos (2017, section 2.3) presents it.

    Examples
    --------
    >>> from brmacro.sfc import growth
    >>> round(growth.moreno_brid(eps=1.2, pi=1.5, z=0.03, theta=0.9), 4)
    0.0231
    """
    return ((1 + theta * eta + psi) * tot + theta * eps * z - theta2 * interest) / (pi - 1 + theta - theta2)


def barbosa_filho(*, eps: float, pi: float, z: float, eta: float, psi: float) -> tuple[float, float]:
    """The growth and the real depreciation that keep exports and imports steady as shares of output.

        g = (1 + ψ) k,    depreciation = (1 - π) k,    k = ε z / (1 + ψ + η - π η)

    Parameters
    ----------
    eps, pi : float
        The income elasticities of exports and of imports.
    z : float
        The growth of the rest of the world.
    eta, psi : float
        The price elasticities of exports and of imports, which are negative.

    Returns
    -------
    tuple of float
        The growth rate, and the rate of real depreciation.

    References
    ----------
    Barbosa-Filho (2001), as Santos (2017, section 2.3) presents it.

    Examples
    --------
    >>> from brmacro.sfc import growth
    >>> [round(rate, 4) for rate in growth.barbosa_filho(eps=1.2, pi=1.5, z=0.03, eta=-0.8, psi=-0.6)]
    [0.018, -0.0225]
    """
    rate = eps * z / (1 + psi + eta - pi * eta)
    return (1 + psi) * rate, (1 - pi) * rate


Pair = tuple[float, float]


def mccombie(*, a: Pair, pi: Pair, wA: Pair, wB: Pair, wX: Pair, wM: Pair) -> Pair:
    """The growth of two blocs that trade with each other.

        g[i] = (wA[i] a[i] + wX[i] π[j] g[j]) / (1 - wB[i] + wM[i] π[i])

    Parameters
    ----------
    a : pair of float
        The growth of each bloc's autonomous spending.
    pi : pair of float
        The income elasticities of imports.
    wA, wB, wX, wM : pair of float
        The shares in output of autonomous spending, induced spending, exports and imports.

    Returns
    -------
    tuple of float
        Each bloc's growth rate.

    References
    ----------
    McCombie (1993), as Santos (2017, section 2.3) presents it.

    Examples
    --------
    >>> from brmacro.sfc import growth
    >>> shares = {"wA": (0.4, 0.4), "wB": (0.6, 0.6), "wX": (0.2, 0.2), "wM": (0.2, 0.2)}
    >>> [round(rate, 4) for rate in growth.mccombie(a=(0.03, 0.02), pi=(1.5, 1.0), **shares)]
    [0.0244, 0.0256]
    """
    (own_1, trade_1), (own_2, trade_2) = _multipliers(a, pi, wA, wB, wX, wM)
    feedback = 1 - trade_1 * trade_2 * pi[0] * pi[1]
    return (own_1 + trade_1 * pi[1] * own_2) / feedback, (own_2 + trade_2 * pi[0] * own_1) / feedback


def mccombie_constrained(*, a: Pair, pi: Pair, wA: Pair, wB: Pair, wX: Pair, wM: Pair) -> Pair:
    """The growth of each of two blocs, if it alone must keep its trade balanced.

    The constrained bloc i has π[i] g[i] = π[j] g[j], and the other grows as in `mccombie`.

    Parameters
    ----------
    a : pair of float
        The growth of each bloc's autonomous spending.
    pi : pair of float
        The income elasticities of imports.
    wA, wB, wX, wM : pair of float
        The shares in output of autonomous spending, induced spending, exports and imports.

    Returns
    -------
    tuple of float
        Each bloc's growth rate when it is the constrained one.

    References
    ----------
    McCombie (1993), as Santos (2017, section 2.3) presents it.

    Examples
    --------
    >>> from brmacro.sfc import growth
    >>> shares = {"wA": (0.4, 0.4), "wB": (0.6, 0.6), "wX": (0.2, 0.2), "wM": (0.2, 0.2)}
    >>> [round(rate, 4) for rate in growth.mccombie_constrained(a=(0.03, 0.02), pi=(1.5, 1.0), **shares)]
    [0.0133, 0.045]
    """
    (own_1, trade_1), (own_2, trade_2) = _multipliers(a, pi, wA, wB, wX, wM)
    return pi[1] * own_2 / (pi[0] * (1 - pi[1] * trade_2)), pi[0] * own_1 / (pi[1] * (1 - pi[0] * trade_1))


def _multipliers(a: Pair, pi: Pair, wA: Pair, wB: Pair, wX: Pair, wM: Pair) -> list[Pair]:
    leaks = [1 - wB[i] + wM[i] * pi[i] for i in (0, 1)]
    return [(wA[i] * a[i] / leaks[i], wX[i] / leaks[i]) for i in (0, 1)]
