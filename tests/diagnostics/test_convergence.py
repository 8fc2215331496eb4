import numpy as np
import pytest

import hsfusion as hf
from hsfusion.diagnostics import convergence
from hsfusion.model.levels import Dense

Y = hf.simulation.simulate(seed=0).y


def suspects(theta, apart=False):
    moments = theta.mean(axis=(0, 1)), theta.std(axis=(0, 1))
    return convergence.suspects(Dense(theta), *moments, apart)


@pytest.mark.parametrize("fault", [lambda x: x + 1, lambda x: x * 4])
def test_one_bad_level_among_thousands_is_found(fault):
    theta = np.random.default_rng(0).standard_normal((4, 200, 3000))
    theta[2, :, 1234] = fault(theta[2, :, 1234])
    watched = suspects(theta)
    table = convergence.table({f"theta[{i}]": theta[:, :, i] for i in watched}.items())
    assert "theta[1234]" in convergence.complaint(table)


def test_the_table_is_arvizs():
    import arviz

    post = hf.fit(Y[:15], drift=False, correlated=False, seed=0)  # ArviZ knows of one reading
    table, exported = post.diagnostics(every_level=True), post.to_arviz()
    np.testing.assert_allclose(
        table["r_hat"].filter(like="theta"), arviz.rhat(exported)["theta"], rtol=1e-4
    )
    np.testing.assert_allclose(
        table["ess_bulk"].filter(like="theta"), arviz.ess(exported)["theta"], rtol=0.02
    )


def test_chains_with_different_targets_are_each_checked_against_themselves():
    theta = np.random.default_rng(0).standard_normal((4, 400, 300)) + np.arange(4)[:, None, None]

    def complaint(apart):
        watched = suspects(theta, apart)
        quantities = {f"theta[{i}]": theta[:, :, i] for i in watched}
        return convergence.complaint(convergence.table(quantities.items(), apart))

    assert complaint(apart=False) and not complaint(apart=True)
    theta[1, 200:, 123] += 3
    assert "theta[123]" in complaint(apart=True)


def test_few_stored_draws_raise_no_false_alarm_but_still_catch_a_stuck_level():
    theta = np.random.default_rng(0).standard_normal((4, 31, 100_000))

    def complaint(thinned_to):
        watched = suspects(theta)
        table = convergence.table({f"theta[{i}]": theta[:, :, i] for i in watched}.items())
        return convergence.complaint(table, thinned_to)

    assert complaint(None) and not complaint((4, 31))
    theta[2, :, 7] += 3
    assert "theta[7]" in complaint((4, 31))


def test_one_chain_is_checked_and_a_fixed_tau_is_not():
    table = hf.fit(Y, prior=hf.Horseshoe(tau=0.05), chains=1, draws=2001, seed=0).diagnostics()
    assert "tau" not in table.index and table.notna().all(axis=None)


@pytest.mark.parametrize("draws", [1, 7, 12])
@pytest.mark.parametrize("prior", [None, hf.Horseshoe()], ids=["filter", "chains"])
def test_too_few_draws_warn(prior, draws):
    with pytest.warns(hf.ConvergenceWarning, match="Raise draws"):
        post = hf.fit(Y, prior=prior, draws=draws, seed=0)
    assert "NOT CONVERGED" in repr(post)
