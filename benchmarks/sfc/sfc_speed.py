"""Stock-flow maps beside NumPy over draws, and one path beside the PyPI package pysolve3."""

import re
from functools import partial

import numpy as np
import pandas as pd
from timing import Case, command_seconds, cpu_seconds

from brmacro.sfc import read_model, stability
from brmacro.sfc.model import file_of
from brmacro.sfc.parameter_draws import Draws

DRAWS, PERIODS, CHUNK = 100_000, 5000, 10_000  # chunks suit NumPy's caches too


def reduced(p):
    pi, il = p.tau / (1 + p.tau), (1 + p.tau_b) * p.ib
    acc = p.alpha * pi + p.beta
    psi1 = 1 / (1 - (1 - pi) * (1 - p.theta) - acc)
    u0, u1, paid = psi1 * (p.g0 - p.theta1 * il + p.gamma), psi1 * p.a, p.mu * (1 - p.theta) * pi
    z = 1 + p.ib, p.gamma - p.theta * u0, p.theta * u1, 1 + p.g0 - p.theta1 * il + acc * u0, acc * u1
    return u0, u1, *z, p.ib - (1 - p.mu) * il, paid * u0, paid * u1 + (1 - p.delta) * (1 + (1 - p.mu) * il) - p.a


def is_plausible(b, vh, u, g):
    return (u > 0) & (u < 1) & (g > 0) & (g < 1) & (b > 0) & (b < 10) & (vh > 0) & (vh < 10)


def numpy_roots(p):
    u0, u1, z1, z2, z3, z4, z5, s1, s2, s5 = reduced(p)
    x, y, companion = z4 - z1, z4 - p.delta - s5, np.tile(np.eye(3, k=-1), (len(z1), 1, 1))
    companion[:, 0] = np.c_[-(x + y) * z5, s2 * z5 - x * y - s1 * z3, x * s2 + s1 * z2] / z5[:, None] ** 2
    roots = np.linalg.eigvals(companion).T
    vh = np.where(roots.imag == 0, roots.real, np.nan)
    b, growth = (z2 - z3 * vh) / (x + z5 * vh), z4 + z5 * vh
    half = (z1 / growth + (s5 - z5 * vh) / (growth - p.delta)) / 2
    determinant = (z1 * (s5 - z5 * vh) + s1 * (z3 + z5 * b)) / (growth * (growth - p.delta))
    radius = np.abs(np.abs(half) + np.sqrt(half**2 - determinant + 0j))
    return (is_plausible(b, vh, u0 + u1 * vh, growth - 1) & (radius < 1)).any(axis=0)


def numpy_benchmark(p):
    u0, u1, z1, z2, z3, z4, z5, s1, s2, s5 = reduced(p)
    b, vh, old, delta = 0.5, 1.0, (0.5, 1.0), np.array(p.delta)
    for _ in range(PERIODS):
        growth, older, old = z4 + z5 * vh, old[1], (b, vh)
        b, vh = (z1 * b + z2 - z3 * vh) / growth, (s2 + s1 * b + s5 * vh) / (growth - delta)
    moves = np.abs([b - old[0], vh - old[1], u1 * (old[1] - older), z5 * (old[1] - older)]).max(axis=0)
    return is_plausible(b, vh, u0 + u1 * old[1], growth - 1) & (moves < 1e-10)


def numpy_conflict(q):
    u = u2 = 0.4
    rk = rk2 = p = 0.1
    vh, i, c, kept = 1.0, 0.05, 1 - q.delta, 1 - q.gamma
    m0, m1, m2, omega0, omega1, z1, z2, beta0, beta1, psi, gamma, delta, zeta1, zeta2 = (
        np.array(q[name]) for name in q.dtype.names
    )
    for _ in range(PERIODS):
        m = m0 + m1 * rk - m2 * u
        h, mu, wealth = m / (1 + m), delta * vh, ((1 + kept * (1 + z1 - z2 * u2) * i + c * p) * c - psi) * vh
        p = p + (m1 * (rk - rk2) - m2 * (u - u2)) / (1 + m) + omega0 + omega1 * u + h - 1.02
        i = i + zeta1 * (u - 0.7) + zeta2 * (p - 0.04)
        rk2, rk = rk, (mu + (1 - mu) * (1 + z1 - z2 * u)) * i - mu * p
        u2, u = u, 4 * (beta0 + psi * vh - beta1 * rk) / (3 + (1 - beta1) * h)
        r = h * u / 4
        g = beta0 + beta1 * (r - rk)
        vh = (wealth + gamma * r) / (c + g)
    return (
        (np.abs(u - u2) < 1e-10)
        & (np.min([u, h, p, g, vh, rk, r - rk], axis=0) > 0)
        & (np.max([u, h, p, g], axis=0) < 1)
    )


def by_roots(program, rows):
    return stability.by_roots(program, rows)["by_roots"]


def by_simulation(program, rows):
    return stability.by_simulation(program, rows, PERIODS, 1e-10)[0]["by_simulation"]


def map_case(name, method, peer):
    def chunks(size):
        model = file_of(read_model(name))
        laws = model.distributions({}, from_the_file=True)
        draws = Draws(laws, 0)
        return model, list(laws), [draws.table(first, CHUNK) for first in range(0, size * DRAWS, CHUNK)]

    def ours(size):
        model, names, tables = chunks(size)
        return cpu_seconds(lambda: [method(model.dynamics, model.rows(names, table)) for table in tables])

    def theirs():
        model, names, tables = chunks(1)
        records = [pd.DataFrame(table, columns=names).to_records(index=False) for table in tables]
        with np.errstate(all="ignore"):
            assert (peer(records[0]) != method(model.dynamics, model.rows(names, tables[0]))).mean() < 1e-3
            return cpu_seconds(lambda: [peer(part) for part in records], 2)

    how = "its roots" if method is by_roots else f"{PERIODS:,} periods"
    return Case(f"Mapping {DRAWS:,} draws of `{name}` by {how}", ours, {"NumPy": theirs}, "draws")


def path(size):
    return cpu_seconds(partial(read_model("benchmark").simulate, 500 * size), 10)


def path_in_pysolve():
    from pysolve3.model import Model

    model = read_model("benchmark")
    sections = dict(re.findall(r"\[(\w+)\]\n(.*?)\n\n", model.text, re.DOTALL))

    def renamed(text):  # sympy has its own I, E, pi, beta and gamma
        text = re.sub(r"diff\((\w+)\)", r"(\1 - \1[-1])", text)
        return re.sub(r"\b([A-Za-z]\w*)", r"v_\1", text).replace("[-1]", "(-1)")

    peer = Model()
    peer.set_var_default(1.0)
    for name in model.variables:
        peer.var(renamed(name))
    for name, value in model.parameters.items():
        peer.param(renamed(name), default=value)
    for line in sections["equations"].splitlines():
        peer.add(renamed(line))
    peer.set_values(
        {
            renamed(name): value
            for name, value in {"K": 100, "Vh": 100, "B": 50, "D": 80, "L": 30, "E": 50, "pe": 0.4}.items()
        }
    )
    peer.solve(iterations=1000, threshold=1e-10)
    seconds = cpu_seconds(lambda: [peer.solve(iterations=1000, threshold=1e-10) for _ in range(499)], 1)
    assert abs(peer.solutions[-1]["v_b"] - model.simulate(500)["b"].iloc[-1]) < 1e-6
    return seconds


def whole_map(size):
    return command_seconds("sfc", "map", "benchmark", "--draws", round(1e6 * size), repeats=2)


CASES = [
    map_case("benchmark", by_roots, numpy_roots),
    map_case("benchmark", by_simulation, numpy_benchmark),
    map_case("conflict", by_simulation, numpy_conflict),
    Case("`sfc map benchmark`: a million draws, both methods", whole_map, grows_in="draws", other_size=0.1),
    Case("A path of `benchmark`: 500 periods, with the accounting", path, {"pysolve3": path_in_pysolve}, "periods"),
]
