"""A distribution as a scenario writes it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

from pydantic import WithJsonSchema, model_validator

from sourcesim.scenarios.distributions import families, transforms
from sourcesim.scenarios.distributions.families import Discrete, RandomVariable
from sourcesim.scenarios.validation import KeyProblem, NonNegative, Number, Section, UnknownName

# Probabilities typed to two decimals, such as three times 0.33, still pass.
_ROUNDING = 0.0101
# Past this ratio of sd to mean, a distribution that cannot be negative is all but surely zero.
_WIDEST = 10_000


def check_probabilities(key: str, probabilities: Sequence[float], count: int) -> None:
    if len(probabilities) != count:
        raise KeyProblem(key, f"has {len(probabilities)} entries for {count} values", "match them")
    if abs(sum(probabilities) - 1) > _ROUNDING:
        raise KeyProblem(key, f"must sum to 1, not {sum(probabilities):.6g}")


def _from_moments(
    family: Callable[[float, float], RandomVariable], signed: bool = False
) -> Callable[..., RandomVariable]:
    def build(mean: float, sd: float) -> RandomVariable:
        if not signed and (mean < 0 or (mean == 0 and sd > 0)):
            raise KeyProblem("mean", "must be above 0", "a normal distribution allows any mean")
        if not signed and sd > _WIDEST * mean:
            raise KeyProblem("sd", f"is over the limit of {_WIDEST:,} times the mean", "check both")
        return family(mean, sd) if sd > 1e-7 * abs(mean) else Discrete([mean])

    return build


def _negative_binomial(mean: float, sd: float) -> RandomVariable:
    if math.isclose(sd * sd, mean):
        return transforms.poisson(mean)
    if sd * sd < mean:
        raise KeyProblem("sd", f"must be at least the root of the mean ({math.sqrt(mean):.4g})")
    from scipy import stats

    return transforms.from_scipy(stats.nbinom(mean**2 / (sd * sd - mean), mean / (sd * sd)))


def _poisson(mean: float, _sd: float) -> RandomVariable:
    return transforms.poisson(mean)


def _uniform(low: float, high: float) -> RandomVariable:
    if high < low:
        raise KeyProblem("high", f"must be at least low ({low:g})")
    return families.Uniform(low, high) if high > low else Discrete([low])


def _table(values: Sequence[float], probabilities: Sequence[float]) -> RandomVariable:
    check_probabilities("probabilities", probabilities, len(values))
    return Discrete(values, probabilities)


Family = tuple[tuple[str, ...], Callable[..., RandomVariable]]
FAMILIES: dict[str, Family] = {
    "gamma": (("mean", "sd"), _from_moments(families.Gamma)),
    "normal": (("mean", "sd"), _from_moments(families.Normal, signed=True)),
    "lognormal": (("mean", "sd"), _from_moments(families.Lognormal)),
    "negative_binomial": (("mean", "sd"), _from_moments(_negative_binomial)),
    "poisson": (("mean",), lambda mean: _from_moments(_poisson)(mean, abs(mean))),
    "exponential": (("mean",), lambda mean: _from_moments(families.Gamma)(mean, abs(mean))),
    "uniform": (("low", "high"), _uniform),
    "constant": (("value",), lambda value: Discrete([value])),
    "table": (("values", "probabilities"), _table),
}


def _is_scipy(value: Any) -> bool:
    return hasattr(value, "ppf") and hasattr(value, "rvs")


class Distribution(Section):
    """A named family with its parameters, or a frozen SciPy distribution.

    `mean` and `sd` can be read whatever the family; `law` has the cdf, quantiles and more.
    """

    families: ClassVar[dict[str, Family]] = FAMILIES

    distribution: Annotated[Any, WithJsonSchema({"enum": [*FAMILIES, "markov"]})] = None
    """The family."""
    mean: Number = math.nan
    sd: NonNegative = math.nan
    """Standard deviation."""
    low: Number | None = None
    high: Number | None = None
    value: Number | None = None
    values: tuple[Number, ...] | None = None
    probabilities: tuple[NonNegative, ...] | None = None
    discretize: bool = False
    """Round to the whole numbers within three sd of the mean."""

    @model_validator(mode="before")
    @classmethod
    def _wrap_scipy(cls, data: Any) -> Any:
        return {"distribution": data} if _is_scipy(data) else data

    @model_validator(mode="after")
    def _complete(self) -> Self:
        law = self.law
        for moment in {"mean", "sd"} - self.model_fields_set:
            self.__dict__[moment] = getattr(law, moment)
        return self

    @cached_property
    def law(self) -> RandomVariable:
        """The distribution that the engines draw from."""
        law = self._declared_law()
        return transforms.discretized(law) if self.discretize else law

    def _declared_law(self) -> RandomVariable:
        name = self.distribution
        if _is_scipy(name):
            self._take_only((), "a SciPy distribution")
            return self._scipy_law()
        if name is None:
            raise KeyProblem("distribution", "missing", f"choose from {', '.join(self.families)}")
        if not isinstance(name, str) or name not in self.families:
            raise UnknownName("distribution", name, self.families)
        keys, build = self.families[name]
        self._take_only(keys, f"a {name} distribution")
        return build(*(getattr(self, key) for key in keys))

    def _scipy_law(self) -> RandomVariable:
        try:
            finite = math.isfinite(self.distribution.std())
        except TypeError:
            finite = False
        if not finite:
            raise KeyProblem("distribution", "needs its parameters, and a finite mean and variance")
        return transforms.from_scipy(self.distribution)

    def _take_only(self, keys: Sequence[str], family: str) -> None:
        given = {key for key in self.model_fields_set if getattr(self, key) is not None}
        parameters = {key for wanted, _ in self.families.values() for key in wanted}
        takes = f"{family} takes {' and '.join(keys) or 'no parameters here'}"
        for key in sorted(given & parameters - set(keys)):
            raise KeyProblem(key, "does not apply", takes)
        for key in sorted(set(keys) - given):
            raise KeyProblem(key, "missing", takes)


class Quantity(Distribution):
    """The distribution of an amount, which is never negative: such draws count as zero."""

    @cached_property
    def law(self) -> RandomVariable:
        for key in ("mean", "low", "value", "values"):
            given = getattr(self, key)
            if key in self.model_fields_set and given and families.floats(given).min() < 0:
                raise KeyProblem(key, "must not be negative")
        law = self._declared_law()
        return transforms.floored(transforms.discretized(law) if self.discretize else law)
