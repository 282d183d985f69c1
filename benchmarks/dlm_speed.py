"""The DLM's likelihood beside statsmodels', on the same models. Both are built once, and use one thread."""

import timeit

import numpy as np
from statsmodels.tsa.statespace.mlemodel import MLEModel
from threadpoolctl import threadpool_limits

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
    assert abs(ours.log_evidence() - peer.loglike([])) < 1e-6
    return ours, peer


def main():
    print("dates  states  prior  brmacro, µs  statsmodels' loglike, µs  ratio  its filter, µs  ratio")
    for dates, states, drifts in ((65, 26, False), (208, 38, True)):
        for prior in (1.0, 1e6):
            ours, peer = pair(dates, states, prior, drifts)
            calls = {ours.log_evidence: 100, lambda m=peer: m.loglike([]): 5, peer.ssm.filter: 5}
            # Taking turns, and the best of many rounds, keeps other load on the machine out of the ratio.
            rounds = [[timeit.timeit(call, number=n) / n for call, n in calls.items()] for _ in range(ROUNDS)]
            own, loglike, whole = 1e6 * np.min(rounds, axis=0)
            print(
                f"{dates:5}  {states:6}  {prior:5.0e}  {own:11.0f}  {loglike:24.0f}  {loglike / own:5.1f}"
                f"  {whole:14.0f}  {whole / own:5.1f}"
            )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
