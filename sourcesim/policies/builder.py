"""Building a policy for a scenario from its name, file, class, function or instance."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from sourcesim._shared import suggestion
from sourcesim.errors import PolicyError, SourcesimError, UnsuitablePolicyError
from sourcesim.policies.catalogue import catalogue_for
from sourcesim.policies.tuning import tune_parameters
from sourcesim.policies.user_files import load_user_file, names_a_file
from sourcesim.scenarios.base import Scenario
from sourcesim.sim.policy import Policy, failure, name_of

PolicyLike = str | Policy | Callable[..., Policy]


@dataclass(frozen=True)
class Builder:
    """A policy that is not yet built. It can be pickled, and built any number of times.

    `definition` is a built-in policy's name, or the user's class, function or instance.
    `digest` fingerprints a policy file's code.
    """

    name: str
    definition: Any
    digest: str | None = None

    @classmethod
    def of(cls, policy: PolicyLike | Builder, scenario: Scenario, folder: Path = Path()) -> Builder:
        """Look up a name, or load a file relative to `folder`."""
        if isinstance(policy, Builder):
            return policy
        if not isinstance(policy, str):
            name = _declared_name(policy) or getattr(policy, "__name__", name_of(policy))
            return cls(name, policy)
        if names_a_file(policy):
            file = load_user_file(policy, folder)
            return cls(_declared_name(file.definition) or file.name, file.definition, file.digest)
        if policy not in (names := catalogue_for(scenario).specs):
            raise PolicyError(
                f"policy '{policy}' is unknown",
                fix=f"{suggestion(policy, names)} (your own is named file.py:Name)",
            )
        return cls(policy, policy)

    def build(self, scenario: Scenario) -> Policy:
        """Solve, tune or construct the policy for this scenario."""
        if isinstance(self.definition, str):
            spec = catalogue_for(scenario).specs[self.definition]
            if unsuitable_reason := spec.unsuitable_reason(scenario):
                raise UnsuitablePolicyError(
                    f"{self.name} does not suit {scenario.origin}: {unsuitable_reason}"
                )
            return spec.build(scenario)
        policy = self.definition
        try:
            if isinstance(policy, type) and hasattr(policy, "search_space"):
                policy = tune_parameters(scenario, policy, policy.search_space(scenario)).policy
            elif isinstance(policy, type) or (callable(policy) and not hasattr(policy, "order")):
                policy = policy(scenario)
        except SourcesimError:
            raise
        except Exception as error:
            raise failure(self.name, "cannot be built from a scenario", error) from error
        if not callable(getattr(policy, "order", None)):
            raise PolicyError(f"policy {self.name}: it needs an order(self, state) method")
        return cast(Policy, policy)


def _declared_name(definition: Any) -> str | None:
    name = getattr(definition, "name", None)
    return name if isinstance(name, str) else None
