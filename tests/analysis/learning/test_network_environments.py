"""A network's environment, against the simulator on the same draws."""

import numpy as np
import pytest
from pytest import approx

import sourcesim

pytest.importorskip("gymnasium")
from gymnasium.utils.env_checker import check_env

EXAMPLES = ["assembly", "branches", "plant-outage"]
HORIZON = {"horizon": {"periods": 35, "discount": 0.97, "closing": "spot"}, "opening": "given"}
CHAIN = {
    "model": "network",
    "sites": [
        {
            "name": "shop",
            "demand": {"distribution": "constant", "value": 4},
            "costs": {"holding": 2, "shortage": 9},
        },
        {
            "name": "plant",
            "spot": {"distribution": "constant", "value": 3},
            "costs": {"holding": 1},
        },
    ],
    "links": [{"from": "plant", "to": "shop"}],
}


def reserving(scenario):
    return {site.name: [50] * len(site.contracts) for site in scenario.sites if site.spot}


@pytest.mark.filterwarnings("ignore:.*symmetric and normalized")
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("example", EXAMPLES)
def test_gymnasiums_checker_passes(example):
    scenario = sourcesim.load(example, {"opening": "given"})
    check_env(sourcesim.make_env(scenario, reserving(scenario)), skip_render_check=True)


@pytest.mark.parametrize("example", EXAMPLES)
def test_an_episode_costs_what_the_wrapped_agent_costs_on_the_event_engine(example):
    scenario = sourcesim.load(example, HORIZON)
    envs = sourcesim.make_env(scenario, reserving(scenario), num_envs=3)
    high = envs.single_action_space.high

    def act(seen):
        mixed = seen.sum(axis=-1, keepdims=True) / high.sum() / 50 + 2 * np.arange(high.size)
        return high * (0.15 + 0.2 * np.sin(mixed))

    seen, _ = envs.reset(seed=2)
    costs = 0.0
    for period in range(35):
        seen, rewards, terminated, _, _ = envs.step(act(seen))
        costs = costs - rewards * 0.97**period
    assert terminated.all() and not seen[:, envs.observation_names.index("periods_left")].any()
    for engine in ("events", "batch"):
        policy = envs.policy(act, vectorized=engine == "batch")
        assert costs == approx(
            sourcesim.simulate(scenario, policy, 3, seed=2, engine=engine).totals
        )


def test_a_period_by_hand():
    env = sourcesim.make_env(CHAIN)
    assert env.action_names == ["plant: spot", "plant → shop"]
    env.reset(seed=1)
    seen, reward, _, _, info = env.step([10, 3])
    stocks = dict(zip(env.observation_names, seen, strict=True))
    assert (stocks["plant: inventory"], stocks["shop: inventory"]) == (7, -1)
    assert reward == -(10 * 3 + 7 * 1 + 1 * 9)
    assert (info["clipped"], info["demand"], info["unmet"]) == (False, 4, 1)
    assert env.step([0, -1])[4]["clipped"]


def test_a_wrapped_agent_is_compared_with_the_optimum():
    agent = sourcesim.make_env(CHAIN).policy(lambda seen: [4 - seen[0] - seen[1], 4 - seen[0]])
    table = sourcesim.compare(CHAIN, ["optimal", agent], 5, seed=1).table
    assert table["mean"].tolist() == approx([12, 12])


def test_a_steady_opening_is_refused():
    with pytest.raises(sourcesim.ScenarioError, match="opening"):
        sourcesim.make_env({**CHAIN, "horizon": {"periods": 5}, "opening": "steady"})
