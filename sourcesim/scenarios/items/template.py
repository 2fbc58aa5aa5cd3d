"""The keys that all items share, from a scenario that may be incomplete, and from options."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sourcesim._shared import suggestion
from sourcesim.errors import Note, ScenarioError, option
from sourcesim.scenarios.base import Scenario
from sourcesim.scenarios.history.options import FITTED_KEYS, PERIODS, History
from sourcesim.scenarios.items import headers as named
from sourcesim.scenarios.loading import ScenarioLike, from_data, locate, read_document
from sourcesim.scenarios.overrides import overridden

USUAL_FILL_RATE = 0.95
USUAL_YEARLY_HOLDING = 0.25
Keys = dict[str, Any]

# Keys of a history that say how to model it, and not how to read it.
_MODEL_KEYS = ("fit", "process", "seasonal", "level")
_PRICE_MODEL = (*FITTED_KEYS, "volatility", "forward", "initial", "discretize", "previous")
_RIVALS = (
    ((named.FILL_RATE,), (named.SHORTAGE, named.SHORTAGE_SHARE)),
    ((named.HOLDING,), (named.HOLDING_SHARE,)),
)
_SHARE = re.compile(r"\s*(\d*\.?\d+(?:e-?\d+)?)\s*(%?)(.*)")


@dataclass(frozen=True)
class SharedKeys:
    """`keys` are dotted. `history` has the keys that name and read a history of demand."""

    keys: Keys
    history: Keys
    origin: str
    folder: Path
    notes: tuple[str, ...] = ()

    @property
    def period(self) -> str | None:
        return self.keys.get("period")


def flattened(data: Any, prefix: str = "") -> Keys:
    """Dotted keys for tables and lists of tables. Other lists are values."""
    is_tables = isinstance(data, list) and data and all(isinstance(each, dict) for each in data)
    if not isinstance(data, dict) and not is_tables:
        return {prefix[:-1]: data}
    children = data.items() if isinstance(data, dict) else enumerate(data)
    return {
        k: v for name, child in children for k, v in flattened(child, f"{prefix}{name}.").items()
    }


def read_template(scenario: ScenarioLike | None, changes: Mapping[str, Any]) -> SharedKeys:
    origin, folder = "scenario", Path()
    if isinstance(scenario, Scenario):
        data, origin = scenario.to_dict(), scenario.origin
    elif isinstance(scenario, str | os.PathLike):
        path = locate(os.fspath(scenario))
        data, origin, folder = read_document(path), os.fspath(scenario), path.parent
    elif scenario is None or isinstance(scenario, Mapping):
        data = dict(scenario or {})
    else:
        raise ScenarioError(
            f"a scenario is a path, a name or a dict, not {type(scenario).__name__}"
        )
    data = overridden(data, changes, origin)
    if data.pop("model", "reservation") != "reservation":
        raise ScenarioError("must be reservation for an order list", key="model", origin=origin)
    if (period := data.get("period")) is not None and period not in PERIODS:
        fix = suggestion(period, PERIODS)
        raise ScenarioError(f"{period!r} is unknown", key="period", fix=fix, origin=origin)
    notes = []
    if data.pop("horizon", None) is not None:
        data.pop("shocks", None)
        notes.append("The scenario's horizon is set aside, since each level is an ongoing one.")
    demand = data.get("demand")
    history = {}
    if isinstance(demand, dict):
        reading = [name for name in History.model_fields if name not in _MODEL_KEYS]
        history = {name: demand.pop(name) for name in reading if name in demand}
    if isinstance(history.get("history"), str) and "demand.history" not in changes:
        history["history"] = str(folder / history["history"])
    return SharedKeys(flattened(data), history, origin, folder, tuple(notes))


def merged(shared: Keys, own: Keys) -> Keys:
    """An item's keys over those that are shared, without the shared ones that they displace."""
    keys = dict(shared)
    for first, second in _RIVALS:
        for given, displaced in ((first, second), (second, first)):
            if any(key in own for key in given):
                for key in displaced:
                    keys.pop(key, None)
    if named.PRICE in own:
        dropped = tuple(f"spot.{name}." for name in (*_PRICE_MODEL, *History.model_fields))
        keys = {key: value for key, value in keys.items() if not f"{key}.".startswith(dropped)}
    if named.LEAD_TIME in own:
        keys = {k: v for k, v in keys.items() if not k.startswith(f"{named.LEAD_TIME}.")}
    return keys | own


def with_options(
    keys: Keys, period: str, fill_rate: float | str | None, holding_share: float | str | None
) -> Keys:
    given: Keys = {"period": period}
    if fill_rate is not None:
        given[named.FILL_RATE] = _share(fill_rate, "fill_rate", None)
        if not 0 < given[named.FILL_RATE] < 1:
            problem = f"{option('fill_rate')} must be above 0 and below 100%, not {fill_rate}"
            raise ScenarioError(problem, key=named.FILL_RATE)
    if holding_share is not None:
        given[named.HOLDING_SHARE] = _share(holding_share, "holding_share", period)
    return merged(keys, given)


def _share(value: float | str, name: str, period: str | None) -> float:
    """0.95, 95 or "95%"; and for a rate, perhaps "25%/year"."""
    found = _SHARE.fullmatch(str(value))
    unit = named.time_unit_in(found[3]) if found and period else None
    if not found or (found[3].strip() and not unit):
        example = "0.005 or 25%/year" if period else "0.95 or 95%"
        key = named.HOLDING_SHARE if period else named.FILL_RATE
        raise ScenarioError(f"{option(name)} must be like {example}, not {value!r}", key=key)
    share = float(found[1])
    share /= 100 if found[2] or share > 1 else 1
    return share / named.periods_in(unit, period) if unit and period else share


def with_defaults(keys: Keys, used: set[str]) -> Keys:
    """An item's keys with a usual target and holding cost where it has none; `used` gains those."""
    if not any(key in keys for key in (named.FILL_RATE, named.SHORTAGE, named.SHORTAGE_SHARE)):
        keys[named.FILL_RATE] = USUAL_FILL_RATE
        used.add(named.FILL_RATE)
    if named.HOLDING not in keys and named.HOLDING_SHARE not in keys:
        keys[named.HOLDING_SHARE] = USUAL_YEARLY_HOLDING / named.periods_in("year", keys["period"])
        used.add(named.HOLDING_SHARE)
    return keys


def notes_on_defaults(used: set[str]) -> list[str]:
    notes = {
        named.FILL_RATE: Note(
            f"Items with no target or shortage cost aim at a fill rate of {USUAL_FILL_RATE:.0%}",
            key=None,
            fix=f"{option('fill_rate')} sets another.",
        ),
        named.HOLDING_SHARE: Note(
            f"Items with no holding cost are charged {USUAL_YEARLY_HOLDING:.0%} of their unit cost "
            "a year",
            fix=f"{option('holding_share')} sets another.",
        ),
    }
    return [note for key, note in notes.items() if key in used]


def check_shared_keys(template: SharedKeys, keys: Keys) -> None:
    """Meet a misspelt or impossible shared key once, and not in every row."""
    trial = {key: value for key, value in keys.items() if not key.startswith("demand.")}
    trial = with_defaults(trial, set())
    for key in (named.ON_HAND, "inventory.pipeline"):
        trial.pop(key, None)
    if not any(f"spot.{name}" in trial for name in ("history", "process", "mean", "values", "low")):
        trial = {"spot.distribution": "constant", named.PRICE: 1} | trial
    known = {*_MODEL_KEYS, *FITTED_KEYS, "forecast", "initial_season", "discretize"}
    for key in keys:
        table, _, name = key.partition(".")
        if table == "demand" and name.partition(".")[0] not in (*known, "price_correlation"):
            fix = suggestion(name, sorted(known))
            raise ScenarioError("unknown key", key=key, fix=fix, origin=template.origin)
    # So little demand fits within any capacity.
    trial |= {"demand.distribution": "constant", "demand.value": 1e-3}
    from_data({}, trial, template.origin, template.folder)
