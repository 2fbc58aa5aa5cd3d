"""The errors that a user can cause, and the notes that warn of a doubtful result.

Both carry the key at fault, the problem and the fix as fields, so no code has to read their
English. Where a sentence names an argument, it is written with `option`. Python users read that
as a keyword. The command line respells it as a flag, and a form can respell it as a field.
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Self

# Takes a keyword and its value as Python writes it ("" if none). None keeps the keyword.
Speller = Callable[[str, str], str | None]

_OPTION = re.compile(r"`([a-z_]+)=([^`\n]*)`")
_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
_speller: ContextVar[Speller | None] = ContextVar("speller", default=None)


def option(keyword: str, value: str | float | None = None) -> str:
    """Name an argument within a sentence, with a value if one is proposed.

    Examples
    --------
    >>> print(f"lower {option('train')}, or give {option('kind', 'price')}")
    lower `train=`, or give `kind="price"`
    """
    if value is None:
        return f"`{keyword}=`"
    if isinstance(value, str):
        return f"`{keyword}={json.dumps(value, ensure_ascii=False)}`"
    return f"`{keyword}={value}`"


@contextmanager
def spelling(speller: Speller) -> Iterator[None]:
    """Within this block, `spelled` writes each option as `speller` does."""
    token = _speller.set(speller)
    try:
        yield
    finally:
        _speller.reset(token)


def spelled(text: str) -> str:
    """The text with its options as the current front end names them."""
    speller = _speller.get()
    if speller is None:
        return text
    return _OPTION.sub(lambda found: speller(found[1], found[2]) or found[0], text)


def printable(text: str) -> str:
    """The text without what would drive a terminal, reorder a line, or break an SVG."""
    return _UNPRINTABLE.sub(" ", text)


def _sentence(origin: str | None, key: str | None, problem: str, fix: str | None) -> str:
    statement = ": ".join(part for part in (origin, key, problem) if part)
    return f"{statement}; {fix}" if fix else statement


class Note(str):
    """A remark on a result. It is a plain string, which also keeps its parts as fields.

    Parameters
    ----------
    problem : str
        What the reader should know.
    key : str, optional
        The dotted scenario key that it concerns.
    fix : str, optional
        What to change.

    Examples
    --------
    >>> note = Note("is far below the spot price", key="contracts.0.price", fix="check its unit")
    >>> print(note)
    contracts.0.price: is far below the spot price; check its unit
    >>> note.key
    'contracts.0.price'
    """

    problem: str
    key: str | None
    fix: str | None

    def __new__(cls, problem: str, key: str | None = None, fix: str | None = None) -> Self:
        note = super().__new__(cls, _sentence(None, key, problem, fix))
        note.problem = problem
        note.key = key
        note.fix = fix
        return note

    def __reduce__(self) -> tuple[type[Self], tuple[str, str | None, str | None]]:
        return type(self), (self.problem, self.key, self.fix)


class SourcesimError(Exception):
    """Base of every error caused by input rather than by a fault in sourcesim.

    Its text reads "origin: key: problem; fix", without the parts that are None.

    Parameters
    ----------
    problem : str
        What is wrong.
    key : str, optional
        The dotted scenario key at fault.
    fix : str, optional
        What to change.
    origin : str, optional
        The file or example that the input came from.

    Examples
    --------
    >>> import sourcesim
    >>> try:
    ...     sourcesim.load("resin", {"costs.holdng": 2})
    ... except sourcesim.SourcesimError as error:
    ...     print(error.key, "|", error.problem, "|", error.fix)
    costs.holdng | unknown key | did you mean 'holding'?
    """

    def __init__(
        self,
        problem: object = "",
        *,
        key: str | None = None,
        fix: str | None = None,
        origin: str | None = None,
    ) -> None:
        self.problem = str(problem)
        self.key = key
        self.fix = fix
        self.origin = origin
        # Pickling rebuilds an exception from this one argument, then restores the fields.
        super().__init__(_sentence(origin, key, self.problem, fix))

    @property
    def options(self) -> tuple[str, ...]:
        """The keywords that the problem or the fix names."""
        return tuple(dict.fromkeys(found[1] for found in _OPTION.finditer(str(self))))


class ScenarioError(SourcesimError):
    """A scenario or study is unreadable, invalid, or has no finite answer.

    Examples
    --------
    >>> import sourcesim
    >>> sourcesim.load("resin", {"demand.sd": -1})
    Traceback (most recent call last):
    sourcesim.errors.ScenarioError: resin: demand.sd: must be greater than or equal to 0, not -1
    """


class UnknownKeyError(ScenarioError):
    """A scenario or study has a key that does not exist, most often a misspelt one."""


class DataError(SourcesimError):
    """A history or table file is unreadable or ambiguous.

    Examples
    --------
    >>> import sourcesim
    >>> sourcesim.fit("missing.csv")
    Traceback (most recent call last):
    sourcesim.errors.DataError: missing.csv: ...
    """


class PolicyError(SourcesimError):
    """A policy cannot be built, failed, or placed an impossible order.

    Examples
    --------
    >>> import sourcesim
    >>> sourcesim.solve("resin", "optimum")
    Traceback (most recent call last):
    sourcesim.errors.PolicyError: policy 'optimum' is unknown; did you mean 'optimal'?...
    """


class UnsuitablePolicyError(PolicyError):
    """A policy does not account for one of the scenario's terms.

    Examples
    --------
    >>> import sourcesim
    >>> sourcesim.solve("near-far", "heuristic")
    Traceback (most recent call last):
    sourcesim.errors.UnsuitablePolicyError: ...heuristic...
    """


class BrokenTermsError(PolicyError):
    """A policy's commitment or order is outside the scenario's terms."""


class UnstablePolicyError(PolicyError):
    """Under a policy, the backlog or the stock grows without end.

    Examples
    --------
    >>> import sourcesim
    >>> class NeverBuys:
    ...     stationary = True
    ...     commitment = (0,)
    ...     def order(self, state):
    ...         return sourcesim.Order(contracts=(0,), spot=0)
    >>> sourcesim.evaluate("mid", NeverBuys())
    Traceback (most recent call last):
    sourcesim.errors.UnstablePolicyError: ...NeverBuys...
    """


class NoExactValueError(SourcesimError):
    """The expectation can be simulated but not calculated.

    Examples
    --------
    >>> import sourcesim
    >>> class MayHaveMemory:
    ...     commitment = (0,)
    ...     def order(self, state):
    ...         return sourcesim.Order(contracts=(0,), spot=max(12 - state.inventory, 0))
    >>> sourcesim.evaluate("mid", MayHaveMemory())
    Traceback (most recent call last):
    sourcesim.errors.NoExactValueError: ...stationary = True...
    """


class LimitError(SourcesimError):
    """The work asked for is past a stated limit.

    Examples
    --------
    >>> import sourcesim
    >>> sourcesim.simulate("mid", "spot-only", replications=10**9)
    Traceback (most recent call last):
    sourcesim.errors.LimitError: replications = 1,000,000,000 is over the limit of ...
    """
