"""Networks beside stockpyl and SupplyNetPy, and how their simulation grows with the sites."""

import cProfile
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import sourcesim
from benchmarks.measuring import Ratio, peak_megabytes
from benchmarks.peers import install, peer_process, require_agreement

EXAMPLES = ("branches", "assembly", "plant-outage")
PERIODS = 2000
FREE = {"distribution": "constant", "value": 0}


def measure() -> Iterator[Ratio]:
    install()
    yield _serial_optimum()
    yield _guaranteed_service()
    yield from _serial_simulation()
    yield _warehouse_simulation()
    yield from _growth()
    yield from map(_memory_of_example, EXAMPLES)


def _timed(work: Callable[[], object], repeats: int = 1) -> dict:
    """CPU seconds for one call, in the form in which a peer reports its own."""
    started = time.process_time()
    for _ in range(repeats):
        work()
    return {"seconds": (time.process_time() - started) / repeats}


def _in_turns(
    peer: Callable[[], dict], ours: Callable[[], object], repeats: int
) -> tuple[float, float]:
    """Each side's CPU seconds, from the median of three rounds."""
    ours()
    rounds = [(peer()["seconds"], _timed(ours, repeats)["seconds"]) for _ in range(3)]
    return sorted(rounds, key=lambda pair: pair[0] / pair[1])[1]


def _serial(demand: dict, holding: list, shortage: float, leads: list) -> sourcesim.Scenario:
    """stockpyl's system. It orders after demand, so our last link is a period shorter."""
    sites = [{"name": f"s{k}", "costs": {"holding": rate}} for k, rate in enumerate(holding)]
    sites[0]["spot"] = {**FREE, "lead_time": leads[0]}
    sites[-1] |= {"demand": demand, "costs": {"holding": holding[-1], "shortage": shortage}}
    links = [{"from": f"s{k}", "to": f"s{k + 1}", "lead_time": n} for k, n in enumerate(leads[1:])]
    links[-1] |= {"lead_time": leads[-1] - 1, "price": holding[-2]}
    return sourcesim.load({"model": "network", "sites": sites, "links": links})


def _serial_optimum() -> Ratio:
    system = {"holding": [10, 20, 30, 40, 50], "shortage": 200, "leads": [1] * 5}
    scenario = _serial({"distribution": "normal", "mean": 80, "sd": 4}, **system)
    cost = sourcesim.solve(scenario).parameters["lower_bound"]
    with peer_process("stockpyl:serial_optimum", mean=80, sd=4, **system) as peer:
        answer = peer()
        require_agreement("stockpyl", answer["cost"], cost, 1e-3 * cost)
        theirs, ours = _in_turns(peer, lambda: sourcesim.solve(scenario), repeats=100)
    detail = f"{ours * 1e3:.2f} ms and {theirs:.2f} s; cost {cost:.1f} and {answer['cost']:.1f}"
    return Ratio(
        f"the serial optimum over stockpyl {answer['version']}", theirs / ours, detail, 300
    )


def _guaranteed_service(count: int = 100) -> Ratio:
    """A random tree, in which each new site supplies an earlier one or is supplied by it."""
    rng = np.random.default_rng(1)
    edges = [[int(rng.integers(k)), k][:: rng.choice([1, -1])] for k in range(1, count)]
    holding = rng.uniform(1, 5, count).round(2).tolist()
    times = rng.integers(1, 6, count).tolist()
    sds = rng.uniform(5, 20, count).round(1).tolist()
    senders, receivers = map(set, zip(*edges, strict=True))
    sites = [{"name": f"s{k}", "costs": {"holding": holding[k]}} for k in range(count)]
    for k, site in enumerate(sites):
        if k not in receivers:
            site["spot"] = {**FREE, "lead_time": times[k]}
        if k not in senders:
            site["costs"]["shortage"] = 50
            site["demand"] = {"distribution": "normal", "mean": 100, "sd": sds[k]}
            site |= {"safety_factor": 2, "service_time": 1}
    links = [{"from": f"s{a}", "to": f"s{b}", "lead_time": times[b]} for a, b in edges]
    scenario = sourcesim.load({"model": "network", "sites": sites, "links": links})
    solve = partial(sourcesim.solve, scenario, "guaranteed-service")
    cost = solve().parameters["safety_stock_cost"]
    problem = {"edges": edges, "holding": holding, "times": times, "sds": sds, "z": 2}
    with peer_process("stockpyl:guaranteed_service", **problem) as peer:
        answer = peer()
        require_agreement("stockpyl", answer["cost"], cost, 1e-6 * cost)
        theirs, ours = _in_turns(peer, solve, repeats=10)
    detail = f"{ours * 1e3:.1f} ms and {theirs:.2f} s; cost {cost:.2f} and {answer['cost']:.2f}"
    return Ratio(f"guaranteed service over stockpyl {answer['version']}", theirs / ours, detail, 5)


def _serial_simulation() -> Iterator[Ratio]:
    system = {"holding": [0.2, 0.4, 0.6, 0.8, 1], "shortage": 9, "leads": [1, 1, 1, 1, 2]}
    scenario = _serial({"distribution": "poisson", "mean": 10}, **system)
    policy = sourcesim.solve(scenario)
    exact = sourcesim.evaluate(scenario, policy).total
    allowed = 4 * sourcesim.simulate(scenario, policy, 200, PERIODS, 1).totals.std() / PERIODS
    levels = list(policy.parameters["levels"].values())
    problem = {"mean": 10, "levels": levels, "periods": PERIODS, **system}
    with peer_process("stockpyl:serial_simulation", **problem) as peer:
        answer = peer()
        require_agreement("stockpyl", answer["cost"], exact, allowed)
        for engine, size, target in (("batch", (10_000, 520), 5000), ("events", (1, 10_000), 10)):
            run = partial(sourcesim.simulate, scenario, policy, *size, 1, engine)
            require_agreement(engine, cost := run().mean, exact, allowed)
            their_time, our_time = _in_turns(peer, run, repeats=3)
            ours, theirs = size[0] * size[1] / our_time, PERIODS / their_time
            detail = (
                f"{ours:,.0f} and {theirs:,.0f} periods/s; cost {cost:.2f} and {answer['cost']:.2f}"
            )
            name = f"five sites on {engine} over stockpyl {answer['version']}"
            yield Ratio(name, ours / theirs, detail, target)


class _LocalLevels:
    """SupplyNetPy prices no backlog, so the levels are high enough to leave none."""

    stationary = True

    def __init__(self, stores: int, warehouse: int, store: int) -> None:
        self.commitment = {}
        self.store = store
        self.echelon = warehouse + stores * store

    def order(self, state):
        order = sourcesim.Order(spot=self.echelon - state.sites["warehouse"].echelon)
        requests = {ends: self.store - link.position for ends, link in state.links.items()}
        return sourcesim.Plan({"warehouse": order}, requests)


def _warehouse_simulation(stores: int = 4, levels: tuple[int, int] = (120, 35)) -> Ratio:
    """SupplyNetPy also orders after demand, so its stores' lead time of 1 is our 0."""
    demand = {"distribution": "poisson", "mean": 10}
    store = {"demand": demand, "costs": {"holding": 1, "shortage": 100}}
    names = [f"store {number}" for number in range(stores)]
    warehouse = {"name": "warehouse", "spot": {**FREE, "lead_time": 1}, "costs": {"holding": 1}}
    sites = [warehouse, *({"name": name, **store} for name in names)]
    links = [{"from": "warehouse", "to": name} for name in names]
    scenario = sourcesim.load({"model": "network", "sites": sites, "links": links})
    run = partial(
        sourcesim.simulate, scenario, _LocalLevels(stores, *levels), 1, PERIODS, 1, "events"
    )
    problem = {"mean": 10, "stores": stores, "levels": levels, "periods": PERIODS}
    with peer_process("supplynetpy:warehouse", **problem) as peer:
        answer = peer()
        # Four standard errors of the difference. A period's demand counts twice in the stock.
        allowed = 4 * 2 * (2 * 10 * stores / PERIODS) ** 0.5
        require_agreement("supplynetpy", answer["cost"], cost := run().mean, allowed)
        theirs, ours = _in_turns(peer, run, repeats=3)
    rates = f"{PERIODS / ours:,.0f} and {PERIODS / theirs:,.0f} periods/s"
    name = f"a warehouse and {stores} stores on events over supplynetpy {answer['version']}"
    return Ratio(name, theirs / ours, f"{rates}; cost {cost:.1f} and {answer['cost']:.1f}", 1)


def _regions(count: int) -> sourcesim.Scenario:
    """A centre, and depots with nine stores each."""
    sites = [{"name": "0", "spot": {**FREE, "lead_time": 3}, "costs": {"holding": 0.3}}]
    links = []
    for number in range(1, count):
        depot = number - (number - 1) % 10
        sites.append({"name": str(number), "costs": {"holding": 0.5}})
        if number != depot:
            sites[-1]["costs"] = {"holding": 1, "shortage": 19}
            sites[-1]["demand"] = {"distribution": "gamma", "mean": 20, "sd": 8}
        links.append({"from": str(depot * (number != depot)), "to": str(number), "lead_time": 1})
    return sourcesim.load({"model": "network", "sites": sites, "links": links})


def _growth() -> Iterator[Ratio]:
    scenarios = [_regions(count) for count in (1000, 100)]
    policies = [sourcesim.solve(scenario, "guaranteed-service") for scenario in scenarios]
    for engine, replications in (("batch", 256), ("events", 2)):
        large, small = (
            partial(sourcesim.simulate, scenario, policy, replications, 52, 1, engine)
            for scenario, policy in zip(scenarios, policies, strict=True)
        )
        slow, quick = _in_turns(partial(_timed, large), small, repeats=5)
        name = f"1,000 sites over 100 on {engine}"
        yield Ratio(f"{name}: time", slow / quick, f"{slow:.2f} and {quick:.2f} s", at_most=13)
        most, least = peak_megabytes(large), peak_megabytes(small)
        yield Ratio(f"{name}: memory", most / least, f"{most:.0f} and {least:.0f} MB", at_most=11)
        more, fewer = _function_calls(large), _function_calls(small)
        yield Ratio(f"{name}: calls", more / fewer, f"{more:,} and {fewer:,}", at_most=11)


def _function_calls(work: Callable[[], object]) -> int:
    """A measure of work that the processor's caches do not affect."""
    profile = cProfile.Profile()
    profile.runcall(work)
    return sum(entry.callcount for entry in profile.getstats())


def _memory_of_example(name: str) -> Ratio:
    """The peak of a whole process, which writes the report too."""
    code = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, "
        "capture_output=True); print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    with tempfile.TemporaryDirectory() as folder:
        run = [sys.executable, "-m", "sourcesim", "run", name, "--seed", "1", "--out", folder]
        peak = int(subprocess.check_output([sys.executable, "-c", code, *run]))
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    return Ratio(
        f"peak memory of run {name}, over 1 GB", megabytes / 1000, f"{megabytes:.0f} MB", at_most=1
    )
