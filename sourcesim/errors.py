"""The errors that a user can cause."""


class SourcesimError(Exception):
    """Base of every error caused by input rather than by a fault in sourcesim."""


class ScenarioError(SourcesimError):
    """A scenario or study is unreadable, invalid, or has no finite answer."""


class DataError(SourcesimError):
    """A history or table file is unreadable or ambiguous."""


class PolicyError(SourcesimError):
    """A policy cannot be built, failed, or placed an impossible order."""


class UnsuitablePolicyError(PolicyError):
    """A policy does not account for one of the scenario's terms."""


class BrokenTermsError(PolicyError):
    """A policy's commitment or order is outside the scenario's terms."""


class UnstablePolicyError(PolicyError):
    """Under a policy, the backlog or the stock grows without end."""


class NoExactValueError(SourcesimError):
    """The expectation can be simulated but not calculated."""


class LimitError(SourcesimError):
    """The work asked for is past a stated limit."""
