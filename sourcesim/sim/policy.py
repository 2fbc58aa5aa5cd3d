"""What the engines ask of a policy, in any model."""

from __future__ import annotations

import copy
import traceback
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Protocol, TypeVar

from sourcesim.errors import PolicyError


class Policy(Protocol):
    """The protocol of a policy: a commitment made up front, and an order for each state.

    Three optional attributes, all off by default: `stationary` promises that the policy has no
    memory, so it can be evaluated exactly; `vectorized` that `order` also takes arrays, which
    admits it to the batch engine; `name` replaces the class name in results.

    Examples
    --------
    >>> import sourcesim
    >>> class BuyUpTo12:
    ...     stationary = True
    ...     commitment = (0,)
    ...     def order(self, state):
    ...         return sourcesim.Order(contracts=(0,), spot=max(12 - state.inventory, 0))
    >>> round(sourcesim.evaluate("mid", BuyUpTo12()).components["spot"])
    120
    """

    @property
    def commitment(self) -> Any:
        """What is bought up front: the capacity of each contract, and in a network by site."""

    def order(self, state: Any) -> Any:
        """The decision, given what is known at this moment."""


PolicyT = TypeVar("PolicyT", bound=Policy)


def name_of(policy: object) -> str:
    return str(getattr(policy, "name", None) or type(policy).__name__)


def is_stationary(policy: Policy) -> bool:
    return bool(getattr(policy, "stationary", False))


def is_vectorized(policy: Policy) -> bool:
    return bool(getattr(policy, "vectorized", False))


def is_built_in(policy: Policy) -> bool:
    """Whether the code is this package's own, which its tests hold to the terms and the engines."""
    return type(policy).__module__.startswith("sourcesim.policies.")


def flat_commitment(policy: Policy) -> tuple[float, ...]:
    """The commitment as one row. A network's is given by site, and is joined in that order."""
    commitment = policy.commitment
    if isinstance(commitment, Mapping):
        return tuple(size for sizes in commitment.values() for size in sizes)
    return tuple(commitment)


def commitment_of(policy: Policy, count: int) -> tuple[float, ...]:
    """The commitment as `count` non-negative floats."""
    try:
        amounts = tuple(float(amount) for amount in policy.commitment)
    except (AttributeError, TypeError, ValueError):
        amounts = None
    if amounts is None or len(amounts) != count or not all(amount >= 0 for amount in amounts):
        raise PolicyError(
            f"policy {name_of(policy)}: commitment must be a tuple of {count} non-negative "
            f"number(s), such as {(10,) * count}, not {getattr(policy, 'commitment', None)!r}"
        )
    return amounts


def fresh_copy(policy: PolicyT) -> PolicyT:
    """The policy as it was built, so that no memory passes between replications."""
    if is_stationary(policy):
        return policy
    try:
        return copy.deepcopy(policy)
    except Exception as error:
        raise failure(policy, "cannot be copied for each replication", error) from error


def failure(policy: object, when: str, error: BaseException) -> PolicyError:
    """An exception in a user's code, told in one line with the place it came from."""
    package = Path(__file__).parents[1]
    frames = traceback.extract_tb(error.__traceback__)
    outside = [frame for frame in frames if not Path(frame.filename).is_relative_to(package)]
    place = f" ({Path(outside[0].filename).name}, line {outside[0].lineno})" if outside else ""
    name = policy if isinstance(policy, str) else name_of(policy)
    return PolicyError(f"policy {name} {when}: {type(error).__name__}: {error}{place}")
