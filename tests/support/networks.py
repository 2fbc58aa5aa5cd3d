"""Small networks for tests, written briefly or drawn at random."""

import numpy as np

import sourcesim


def constant(value):
    return {"distribution": "constant", "value": value}


def poisson(mean):
    return {"distribution": "poisson", "mean": mean}


def gamma(mean, sd):
    return {"distribution": "gamma", "mean": mean, "sd": sd}


def buyer(name, holding, lead_time=1, price=0, **keys):
    spot = {**constant(price), "lead_time": lead_time}
    return {"name": name, "spot": spot, "costs": {"holding": holding}, **keys}


def depot(name, holding, **keys):
    return {"name": name, "costs": {"holding": holding}, **keys}


def store(name, demand, holding=1, shortage=9, **keys):
    costs = {"holding": holding, "shortage": shortage}
    return {"name": name, "demand": demand, "costs": costs, **keys}


def link(sender, receiver, lead_time=1, **keys):
    return {"from": sender, "to": receiver, "lead_time": lead_time, **keys}


def network(sites, links=(), **keys):
    return sourcesim.load({"model": "network", "sites": sites, "links": links, **keys})


def two_sites(**changes):
    """A plant that buys, and a shop. Write a change as sites__shop__costs__holding=2."""
    scenario = network(
        [buyer("plant", 0.4, 2), store("shop", poisson(10))], [link("plant", "shop")]
    )
    return scenario.updated({key.replace("__", "."): value for key, value in changes.items()})


def random_converging(seed):
    """The keys of a serial or assembly system, in which each site costs no less than its parts."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, 7))
    links = [
        link(f"s{k}", f"s{rng.integers(k)}", int(rng.integers(3)), quantity=int(rng.integers(1, 4)))
        for k in range(1, count)
    ]
    sites = {}
    for name in (f"s{k}" for k in reversed(range(count))):
        inputs = [each for each in links if each["to"] == name]
        rate = sum(each["quantity"] * sites[each["from"]]["costs"]["holding"] for each in inputs)
        rate += rng.choice([0.25, 0.5, 0] if inputs else [0.25, 0.5])
        sites[name] = depot(name, rate) if inputs else buyer(name, rate, int(rng.integers(4)), 2)
    sites["s0"]["demand"] = poisson(4) if seed % 2 else gamma(10, 4)
    sites["s0"]["costs"]["shortage"] = 6 * sites["s0"]["costs"]["holding"]
    return {"model": "network", "sites": list(sites.values()), "links": links}


def random_graph(seed, eventful=True):
    """The keys of any acyclic network. An eventful one has markets, outages, limits and more."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(3, 8))

    def maybe(chance=0.25):
        return eventful and rng.random() < chance

    pairs = [(a, b) for b in range(1, count) for a in range(b) if rng.random() < 0.4]
    outage = {"start": 0.1, "end": 0.5}
    links = [
        link(f"s{a}", f"s{b}", int(rng.integers(4)), quantity=rng.choice([1, 1, 2, 0.5]))
        | ({"outage": outage, "price": 0.3} if maybe(0.15) else {})
        for a, b in pairs
    ]
    sites = []
    for k in range(count):
        site = depot(f"s{k}", round(rng.uniform(0.2, 1) + k / 2, 2))
        if all(b != k for _, b in pairs):
            site["spot"] = {**constant(2), "lead_time": int(rng.integers(4))}
            if maybe(0.4):
                site["spot"] = {**gamma(3, 0.5), "lead_time": 1}
                site["contracts"] = [{"price": 2, "reservation_price": 0.3, "lead_time": 1}]
        elif maybe(0.15):
            site["costs"]["order"] = 5
        if all(a != k for a, _ in pairs) or maybe():
            site["demand"] = poisson(5) if rng.random() < 0.5 else gamma(8, 3)
            site["costs"]["shortage"] = 60
            if maybe():
                site["inventory"] = {"unmet": "lost"}
        if maybe(0.15):
            site["outage"] = outage
        sites.append(site)
    keys = {"model": "network", "sites": sites, "links": links}
    return keys | ({"demand_correlation": 0.4} if maybe() else {})
