"""A Python program written against a release keeps working."""

import contextlib
import dataclasses
import functools

import pytest

import sourcesim

from . import observing
from .frozen import each_entry, each_release, unpack


def assert_accepts_old_calls(function, frozen):
    old = [entry.split(" ", 2) for entry in frozen]
    new = [entry.split(" ", 2) for entry in observing.parameters(function)]
    today = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if kind.startswith("VAR_"):
            assert kind in [each[1] for each in new]
            continue
        assert name in today
        new_place, new_kind, new_default = today.pop(name)
        assert new_kind in (kind, "POSITIONAL_OR_KEYWORD"), name
        assert kind == "KEYWORD_ONLY" or new_place == place, name
        assert default in ("required", new_default), name
    for name, (_, kind, default) in today.items():
        assert kind.startswith("VAR_") or default != "required", f"{name} is new and required"


@each_release
def test_every_name_is_still_exported(release):
    for name in observing.read_json(release / "interface.json")["names"]:
        assert name in sourcesim.__all__ and hasattr(sourcesim, name)


@each_entry("interface", "signatures")
def test_a_function_takes_its_released_arguments(release, name, frozen):
    assert_accepts_old_calls(observing.member(sourcesim, name), frozen)


@each_entry("interface", "errors")
def test_an_error_is_caught_by_the_same_handlers(release, name, frozen):
    error = getattr(sourcesim, name)("a user's own message")
    assert str(error) == "a user's own message"
    for base in frozen:
        assert isinstance(error, getattr(sourcesim, base))


@pytest.fixture(scope="module")
def results_of(tmp_path_factory):
    @functools.cache
    def results(release):
        folder = tmp_path_factory.mktemp("results")
        unpack(release, folder)
        with contextlib.chdir(folder):
            return observing.sample_results()

    return results


@each_entry("interface", "results")
def test_a_result_has_its_released_members(release, name, frozen, results_of):
    result = results_of(release)[name]
    if name.isidentifier() and name != "Policy":
        assert isinstance(result, getattr(sourcesim, name))
    for member, promised in frozen.items():
        assert set(promised["traits"]) - observing.member_traits(result, member) == set(), member
        if "parameters" in promised:
            method = getattr(result, member.removesuffix("()"))
            assert_accepts_old_calls(method, promised["parameters"])


@each_entry("scenarios", "simulated")
def test_a_users_policy_meets_the_same_draws_and_costs(release, name, frozen, folder):
    scenario = sourcesim.load(f"examples/{frozen['scenario']}.toml", frozen["changes"])
    policy = f"policies.py:{frozen['policy']}"
    for engine in ("auto", "events"):
        runs = sourcesim.simulate(scenario, policy, replications=3, seed=1, engine=engine)
        assert runs.totals.tolist() == pytest.approx(frozen["totals"], rel=1e-9)


@each_release
def test_a_policy_can_be_asked_with_a_state_that_the_user_made(release, folder):
    state = sourcesim.State(1, 0, 3, 9, (2, 4), 9.0, (True,))
    assert (state.stock_within(0), state.stock_within(1)) == (5, 9)
    assert sourcesim.solve("mid", "policies.py:BuyTheDip").order(state) == sourcesim.Order((10,), 0)


@each_entry("scenarios", "policies")
def test_every_built_in_policy_keeps_its_name(release, name, frozen):
    # A study checks its policies' names before any work, so it can be stopped at the first step.
    def stop(label, done, total):
        raise KeyboardInterrupt

    study = {"scenario": name, "policies": frozen, "vary": {"name": ["any"]}}
    with pytest.raises(KeyboardInterrupt):
        sourcesim.stress(study, progress=stop)


@pytest.mark.parametrize(
    ("error", "call"),
    [
        ("ScenarioError", lambda: sourcesim.load("mid", {"costs.holdng": 1})),
        ("DataError", lambda: sourcesim.fit("no-such-history.csv")),
        ("PolicyError", lambda: sourcesim.solve("mid", "no-such-policy")),
        ("UnsuitablePolicyError", lambda: sourcesim.solve("walk-ins", "heuristic")),
    ],
)
def test_bad_input_raises_the_same_error(error, call):
    with pytest.raises(getattr(sourcesim, error)):
        call()


def test_a_trace_is_a_dataclass_of_two_frames():
    traced = sourcesim.trace("mid", "spot-only", periods=3, seed=1)
    assert list(dataclasses.asdict(traced)) == ["table", "events"]
    assert len(dataclasses.replace(traced, table=traced.table.head(2)).table) == 2
