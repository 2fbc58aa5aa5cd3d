"""The environments, against the simulator on the same draws."""

import subprocess
import sys

import numpy as np
import pytest
from pytest import approx

import sourcesim
from tests.support.by_hand import UpToTen, two_point

gymnasium = pytest.importorskip("gymnasium")
from gymnasium.utils.env_checker import check_env  # noqa: E402

HORIZON = {"horizon": {"periods": 40, "discount": 0.95}, "inventory.initial": 3}
SEASONS = [{"distribution": "gamma", "mean": mean, "sd": 2} for mean in (6, 10, 14)]
TERMS = {
    "plain": {},
    "lead times": {"contract.lead_time": 2, "spot.lead_time": 1, "inventory.unmet": "lost"},
    "outages and takes": {
        "contract.outage": {"start": 0.2, "end": 0.5},
        "contract.minimum_take": 0.5,
        "inventory.capacity": 25,
    },
    "seasons and persistence": {"demand": {"seasons": SEASONS}, "spot.autocorrelation": 0.8},
    "lots and totals": {"contract.order_multiple": 4, "contract.total_maximum": 150},
    "a settled close": {"horizon.closing": "spot", "costs.order": 5},
    "no storage": {"inventory": {"storable": False}},
}


def wobbly(observations):
    """An agent that uses all that it sees, and often asks for too much or for less than nothing."""
    mixed = observations @ np.linspace(0.3, 1, observations.shape[-1])
    return np.stack([8 + 9 * np.sin(np.floor(mixed)), 4 - observations[..., 0] / 2], axis=-1)


def played(env, act, seed):
    """The discounted cost of an episode, and its last flags."""
    observation, _ = env.reset(seed=seed)
    cost = 0.0
    for period in range(env.periods):
        observation, reward, terminated, truncated, info = env.step(act(observation))
        assert observation in env.observation_space
        assert np.all(terminated | truncated) == (period == env.periods - 1)
        assert -reward == approx(sum(v for k, v in info["costs"].items() if k[0] != "_"))
        cost = cost - reward * env.discount**period
    return cost, terminated


@pytest.mark.filterwarnings("ignore:.*symmetric and normalized")
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scenario", ["resin", "horizon", "near-far", "portfolio"])
def test_gymnasiums_checker_passes(scenario):
    capacities = [5] * len(sourcesim.load(scenario).contracts)
    check_env(sourcesim.make_env(scenario, capacities), skip_render_check=True)


@pytest.mark.parametrize("changes", TERMS.values(), ids=TERMS)
def test_an_episode_costs_what_the_wrapped_agent_costs_on_the_event_engine(changes):
    scenario = sourcesim.load("mid", {**HORIZON, **changes})
    env = sourcesim.make_env(scenario, [12])
    totals = sourcesim.simulate(scenario, env.policy(wobbly), 6, seed=5, engine="events").totals
    assert played(env, wobbly, 5) == (approx(totals[0]), True)
    costs, _ = played(sourcesim.make_env(scenario, [12], num_envs=6), wobbly, 5)
    assert costs == approx(totals)
    policy = env.policy(wobbly, vectorized=True)
    assert sourcesim.simulate(scenario, policy, 6, seed=5, engine="batch").totals == approx(totals)


def test_the_long_run_meets_the_draws_of_replication_zero_and_is_only_truncated():
    table = sourcesim.trace("resin", "spot-only", periods=41, seed=3).table
    env = sourcesim.make_env("resin", periods=40)
    observation, _ = env.reset(seed=3)
    assert observation.tolist() == [0, table["spot_price"][0]]
    for period in range(40):
        observation, _, terminated, truncated, info = env.step([30, 10])
        assert (info["demand"], observation[1]) == approx(
            (table["demand"][period], table["spot_price"][period + 1])
        )
    assert (terminated, truncated) == (False, True)
    with pytest.raises(sourcesim.SourcesimError, match="reset"):
        env.step([0, 0])


def test_a_period_by_hand():
    env = sourcesim.make_env(two_point(), [6])
    (_, price), _ = env.reset(seed=1)
    (stock, _), reward, _, _, info = env.step([9, 7])
    assert info["clipped"] and info["action"].tolist() == [6, 7]
    assert stock == 13 - info["demand"]
    assert reward == approx(-(6 * 0.5 + 6 * 9 + 7 * price + 2 * stock))
    assert env.step([3, -1])[4]["action"].tolist() == [3, 0]
    assert not env.step([3, 1000])[4]["clipped"]


def test_a_wrapped_agent_has_an_exact_value_and_can_be_stressed():
    def up_to_ten(observation):
        wanted = max(10 - observation[0], 0)
        contract = min(wanted, 6) * (observation[1] > 9)
        return contract, wanted - contract

    def agent(scenario):
        return sourcesim.make_env(scenario, [6]).policy(up_to_ten)

    study = {"scenario": two_point().to_dict(), "vary": {"costs.holding": [1, 2]}}
    table = sourcesim.stress(study, policies=[agent, UpToTen]).table
    ours, theirs = table["expected"].to_numpy().reshape(2, 2).T
    assert ours == approx(theirs) and table["stderr"].isna().all()


def test_the_vector_form_starts_anew_after_its_last_step():
    env = gymnasium.wrappers.vector.RecordEpisodeStatistics(
        sourcesim.make_env("mid", periods=2, num_envs=3)
    )
    first, _ = env.reset(seed=1)
    steps = [env.step(np.full((3, 2), 5.0)) for _ in range(3)]
    assert steps[1][4]["episode"]["r"] == approx(steps[0][1] + steps[1][1])
    observation, rewards, *_ = steps[2]
    assert not rewards.any() and not observation[:, 0].any()
    assert (observation != first).any()


def test_it_is_registered_by_name():
    code = """
import gymnasium
env = gymnasium.make("sourcesim.gym:sourcesim/Sourcing-v0", scenario="resin")
many = gymnasium.make_vec("sourcesim/Sourcing-v0", 4, scenario="resin")
print(env.reset(seed=1)[0].tolist() == many.reset(seed=1)[0][0].tolist(), type(many).__name__)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout == "True SourcingVectorEnv\n"


@pytest.mark.parametrize(
    ("arguments", "action", "words"),
    [
        (("mid",), [1, np.nan], "not finite"),
        (("mid",), [1, 2, 3], "contract_0, spot"),
        (("mid", [1, 2]), None, "commitment must be"),
        (("walk-ins", [5]), None, "whole periods"),
        (("offshore",), None, "no environment"),
        (("horizon", None, 5), None, "runs for 12 periods"),
    ],
)
def test_bad_input_is_named(arguments, action, words):
    with pytest.raises(sourcesim.SourcesimError, match=words):
        env = sourcesim.make_env(*arguments)
        env.reset(seed=1)
        env.step(action)


def test_without_gymnasium_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "gymnasium", None)
    with pytest.raises(sourcesim.SourcesimError, match=r"sourcesim\[gym\]"):
        sourcesim.make_env("mid")
