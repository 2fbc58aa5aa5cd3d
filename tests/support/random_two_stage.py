"""Random scenarios of the three models, with round numbers so that ties and corners are common."""

from hypothesis import strategies as st

import sourcesim


def steps(low, high, step):
    return st.integers(round(low / step), round(high / step)).map(lambda n: round(n * step, 10))


@st.composite
def distributions(draw, low, high):
    mean, spread = draw(steps(low, high, low / 2)), draw(steps(0.1, 0.7, 0.1))
    families = ("normal", "gamma", "lognormal", "exponential", "uniform", "table", "constant")
    family = draw(st.sampled_from(families))
    ends = [mean * (1 - spread), mean * (1 + spread)]
    keys = {
        "exponential": {"mean": mean},
        "uniform": {"low": ends[0], "high": ends[1]},
        "table": {"values": [*ends, mean], "probabilities": [0.25, 0.35, 0.4]},
        "constant": {"value": mean},
    }
    return {"distribution": family, **keys.get(family, {"mean": mean, "sd": mean * spread})}


@st.composite
def offshore(draw, process=None):
    process = process or draw(st.sampled_from(["brownian", "geometric"]))
    unit, sale = 1 if process == "geometric" else 100, draw(steps(0.25, 1.5, 0.25))
    salvage = draw(steps(-1, 3, 1))
    return sourcesim.load(
        {
            "model": "offshore",
            "demand": {
                "process": process,
                "initial": draw(steps(20, 200, 20)),
                "drift": unit * draw(steps(-0.4, 0.4, 0.2)),
                "volatility": unit * draw(st.sampled_from([0.3, 0.1, 0.8, 0])),
            },
            "timing": {
                "onshore_order": sale * draw(st.sampled_from([0.5, 0.8, 0.2, 0, 1])),
                "sale": sale,
            },
            "costs": {
                "offshore": draw(steps(4, 7, 0.5)),
                "onshore": draw(st.sampled_from([8, 6, 7, 5, 15])),
                "shortage": draw(steps(0, 4, 2)),
            },
            "sales": {"price": draw(st.sampled_from([10, 14, 6])), "salvage": salvage},
        }
    )


@st.composite
def processor(draw, outputs=None, contracts=None, demands=None):
    count = outputs or draw(st.sampled_from([2, 2, 2, 1]))
    output = st.fixed_dictionaries(
        {
            "share": st.sampled_from([round(0.9 / count, 2), round(0.6 / count, 2)]),
            "price": st.sampled_from([20, 14, 30, 5]),
            "finishing_cost": steps(0, 2, 1),
            "shortage_cost": steps(0, 2, 1),
            "salvage": steps(0, 5, 1),
            "intermediate_salvage": steps(-1, 4, 1),
            "demand": distributions(200, 600) if demands is None else demands,
        }
    )
    contract = st.fixed_dictionaries(
        {
            "price": st.sampled_from([4, 0, 2, 6, 9]),
            "reservation_price": st.sampled_from([1, 0.3, 2, 4.5]),
            "max_capacity": st.sampled_from([4000, 300, 900]),
        }
    )
    capacity = draw(st.sampled_from(["unlimited", 250, 0]))
    return sourcesim.load(
        {
            "model": "processor",
            "processing_cost": draw(steps(0, 3, 1)),
            "demand_correlation": draw(st.sampled_from([0.3, -0.3, 0, 1, *[-1] * (count <= 2)])),
            "outputs": [draw(output) for _ in range(count)],
            "spot": {**draw(distributions(4, 8)), "capacity": capacity},
            "contracts": [draw(contract) for _ in range(contracts or draw(st.integers(1, 4)))],
        }
    )


@st.composite
def postponement(draw, sizes=None):
    sensitivity = draw(st.sampled_from([1, 2, 0.5]))
    product = st.fixed_dictionaries(
        {
            "market_size": distributions(8, 24) if sizes is None else sizes,
            "price": st.sampled_from([7, 10, 4]),
        }
    )
    return sourcesim.load(
        {
            "model": "postponement",
            "price_sensitivity": sensitivity,
            "substitution": sensitivity * draw(st.sampled_from([0.4, 0, 0.85, 0.7])),
            "lost_share": draw(st.sampled_from([0.5, 0.8, 0.2, 0, 1])),
            "products": [draw(product), draw(product)],
            "costs": {
                "capacity": draw(st.sampled_from([2, 0.5, 5])),
                "production": draw(st.sampled_from([1, 0, 3, 6])),
                "holding": draw(st.sampled_from([0.4, 0])),
                "postponed": draw(st.sampled_from([4, 2, 0, 8])),
            },
        }
    )
