"""Stock-flow maps beside NumPy over draws, and one path beside the PyPI package pysolve3."""

import re
import tempfile
import time

import numpy as np
import pandas as pd
from command_cost import measure
from threadpoolctl import threadpool_limits

from brmacro.sfc import read_model, stability
from brmacro.sfc.draws import Draws

DRAWS, PERIODS, CHUNK = 100_000, 1000, 8192


def cpu_seconds(task, repeats=3):
    times = []
    for _ in range(repeats):
        began = time.process_time()
        result = task()
        times.append(time.process_time() - began)
    return min(times), result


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


def maps():
    def simulated(program, rows):
        return stability.by_simulation(program, rows, PERIODS, 1e-10)[0]["by_simulation"]

    cases = [
        ("benchmark, roots", lambda program, rows: stability.by_roots(program, rows)["by_roots"], numpy_roots),
        ("benchmark, simulation", simulated, numpy_benchmark),
        ("conflict, simulation", simulated, numpy_conflict),
    ]
    for name, method, peer in cases:
        model = read_model(name.split(",")[0])
        laws = model._distributions({}, from_the_file=True)
        chunks = np.array_split(Draws(laws, 0).table(0, DRAWS), DRAWS // CHUNK)  # which suits NumPy's caches too
        rows = [model._rows(list(laws), chunk) for chunk in chunks]
        records = [pd.DataFrame(chunk, columns=list(laws)).to_records(index=False) for chunk in chunks]
        ours, mine = cpu_seconds(lambda: np.concatenate([method(model._dynamics, part) for part in rows]))  # noqa: B023
        with np.errstate(all="ignore"):
            theirs, other = cpu_seconds(lambda: np.concatenate([peer(part) for part in records]), 2)  # noqa: B023
        print(
            f"{name}: {1e6 * ours / DRAWS:.2f} µs a draw against {1e6 * theirs / DRAWS:.1f}, {theirs / ours:.1f} "
            "times; ",
            end="",
        )
        print(f"verdicts that differ: {(mine != other).sum()}")


def path():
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
    theirs, _ = cpu_seconds(lambda: [peer.solve(iterations=1000, threshold=1e-10) for _ in range(499)], 1)
    ours, mine = cpu_seconds(lambda: model.simulate(500), 5)
    gap = abs(peer.solutions[-1]["v_b"] - mine["b"].iloc[-1])
    print(
        f"500 periods: {1000 * ours:.1f} ms with the accounting, against {1000 * theirs:.0f}, {theirs / ours:.0f} "
        f"times; gap {gap:.0e}"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as out:
        for draws in (100, 100_000, 1_000_000):  # the first only compiles
            seconds, megabytes = measure("sfc", "map", "benchmark", "--draws", str(draws), "--out", out)
            print(
                f"sfc map benchmark, {draws:,} draws of 5,000 periods, with the report: {seconds:.0f} s, "
                f"{megabytes:.0f} MB"
            )
    with threadpool_limits(1):
        maps()
        path()
