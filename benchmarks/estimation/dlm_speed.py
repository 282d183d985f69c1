"""The DLM's likelihood beside statsmodels', on the same models. Both are built once, and use one thread."""

from functools import partial

import numpy as np
from statsmodels.tsa.statespace.mlemodel import MLEModel
from timing import Case, cpu_seconds

from brmacro.estimation import DLM

ROUNDS = 40


def pair(dates, states, prior, drifts):
    """A regression with one intervention or, if it `drifts`, with a local linear trend and drift in every state."""
    rng = np.random.default_rng(0)
    x, y, identity = rng.normal(size=(dates, states)), rng.normal(size=dates), np.eye(states)
    transition, drift = identity.copy(), identity * 0.01 * drifts
    if drifts:
        transition[0, 1], x[:, :2] = 1.0, [1.0, 0.0]
    jumps = {} if drifts else {30: identity}
    ours = DLM(y, x, prior_covariance=prior, drift=drift, transition=transition, interventions=jumps, variance=1.0)

    peer = MLEModel(y, k_states=states)
    peer["design"], peer["obs_cov"] = x.T[None].copy(), np.eye(1)
    peer["transition"], peer["selection"] = transition, identity
    peer["state_cov"] = drift if drifts else identity[..., None] * (np.arange(dates) == 29)
    peer.initialize_known(np.zeros(states), prior * transition @ transition.T + drift)
    assert abs(ours.log_evidence() - peer.loglike([])) < 1e-8 * abs(ours.log_evidence())
    return ours, peer


def case(dates, states, prior, drifts):
    def ours(size):
        return cpu_seconds(pair(size * dates, states, prior, drifts)[0].log_evidence, ROUNDS, calls=100)

    def peer():
        return cpu_seconds(partial(pair(dates, states, prior, drifts)[1].loglike, []), ROUNDS, calls=5)

    task = f"A DLM's likelihood: {dates} dates, {states} states" + ", a wide prior" * (prior > 1)
    return Case(task, ours, {"statsmodels": peer}, "dates")


CASES = [case(65, 26, 1.0, False), case(65, 26, 1e6, False), case(208, 38, 1.0, True), case(208, 38, 1e6, True)]
