"""A small quadratic programme, solved once for all values of its parameters.

On each face of the feasible set the stationary point is linear in the parameters. The best of
those that meet the Karush–Kuhn–Tucker conditions is the maximum, concave or not.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sourcesim._shared import Array, Indices

_ROUNDING = 1e-12
Binding = np.typing.NDArray[np.bool_]


@dataclass(frozen=True)
class Programme:
    """Maximise xᵀ·gains·θ − ½xᵀ·curvature·x subject to rows·x ≤ limits·θ, all of order 1."""

    gains: Array
    curvature: Array
    rows: Array
    limits: Array


class Faces:
    """The faces that can hold the maximum. Parameters come one set to a column.

    `worth_trying` may rule out faces, given which constraints bind on each.
    """

    def __init__(self, programme: Programme, worth_trying: Callable[[Binding], Binding]) -> None:
        binding, systems = _regular_faces(programme, worth_trying)
        size = len(programme.gains)
        gains = np.broadcast_to(programme.gains, (len(binding), *programme.gains.shape))
        sides = np.concatenate([gains, binding[:, :, None] * programme.limits], axis=1)
        solutions = np.linalg.solve(systems, sides)
        points = solutions[:, :size]
        multipliers = solutions[:, size:]
        # A binding constraint needs a multiplier that is not negative; any other needs slack.
        slack = programme.limits - programme.rows @ points
        conditions = np.where(binding[:, :, None], multipliers, slack)
        conditions[abs(conditions) < _ROUNDING] = 0
        kept = _can_hold(conditions)
        self.points = points[kept]
        self.conditions = np.ascontiguousarray(conditions[kept].swapaxes(0, 1))
        values = points.mT @ (programme.gains - programme.curvature @ points / 2)
        self.values = (values + values.mT)[kept] / 2
        self.shadow_prices = (programme.limits.T @ multipliers)[kept]

    def best(self, parameters: Array) -> Indices:
        """The face that holds the maximum; of several that tie, the first."""
        size = abs(parameters[:2]).max(axis=0) + 1
        soundness = (self.conditions @ parameters).min(axis=0)
        sound = soundness >= np.minimum(soundness.max(axis=0), 0) - _ROUNDING * size
        values = np.where(sound, self._values(parameters), -np.inf)
        top = values.max(axis=0)
        chosen: Indices = np.argmax(values >= top - _ROUNDING * abs(top), axis=0)
        return chosen

    def maximiser(self, parameters: Array) -> Array:
        return _applied(self.points[self.best(parameters)], parameters)

    def maximum(self, parameters: Array) -> Array:
        halves = _applied(self.values[self.best(parameters)], parameters)
        return np.asarray((halves * parameters).sum(axis=0))

    def marginal_values(self, parameters: Array) -> Array:
        """What a unit more of each parameter is worth through the limits that it loosens."""
        return _applied(self.shadow_prices[self.best(parameters)], parameters)

    def switches(self, origins: Array, direction: int) -> Array:
        """For each origin, a row of the steps along one parameter at which the face may change."""
        levels = self.conditions @ origins
        rates = self.conditions[:, :, direction, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            crossings = -levels / rates
        starts = np.where(rates > 0, crossings, -np.inf).max(axis=0)
        ends = np.where(rates < 0, crossings, np.inf).min(axis=0)
        broken = (rates == 0) & (levels < -_ROUNDING * abs(origins).max(axis=0))
        met = (starts < ends) & (ends > 0) & ~broken.any(axis=0)
        # Few faces are met on any one line, so only those are paired.
        faces = np.argsort(~met, axis=0, kind="stable")[: met.sum(axis=0).max()]
        starts, ends = (
            np.take_along_axis(np.where(met, x, np.nan), faces, 0) for x in (starts, ends)
        )
        overtakings = self._overtakings(origins, direction, faces, starts, ends)
        return np.vstack([starts, ends, overtakings]).T

    def _overtakings(
        self, origins: Array, direction: int, faces: Indices, starts: Array, ends: Array
    ) -> Array:
        """Where, of two local maxima that exist side by side, one passes the other."""
        one, other = np.triu_indices(len(faces), 1)
        first = np.maximum(starts[one], starts[other])
        last = np.minimum(ends[one], ends[other])
        rivals = (first + 1e-9 < last).any(axis=1)
        one = one[rivals]
        other = other[rivals]
        first = first[rivals]
        last = last[rivals]
        terms = (
            self.values[faces, direction, direction],
            np.take_along_axis(self.values[:, direction] @ origins, faces, 0),
            np.take_along_axis(self._values(origins), faces, 0),
        )
        a, half_b, c = (term[one] - term[other] for term in terms)
        with np.errstate(divide="ignore", invalid="ignore"):
            pivot = -half_b - np.copysign(np.sqrt(half_b**2 - a * c), half_b)
            roots = np.array([pivot / a, c / pivot])
        return np.where((first < roots) & (roots < last), roots, np.nan).reshape(-1, faces.shape[1])

    def _values(self, parameters: Array) -> Array:
        products = (parameters[:, None] * parameters).reshape(len(parameters) ** 2, -1)
        return self.values.reshape(len(self.values), -1) @ products


def _regular_faces(
    programme: Programme, worth_trying: Callable[[Binding], Binding]
) -> tuple[Binding, Array]:
    """The faces with a single maximum, and the linear system that gives it on each."""
    count, size = programme.rows.shape
    binding = np.array(list(itertools.product([False, True], repeat=count)))
    # A linear objective has a single maximum only at a corner.
    fewest = 0 if programme.curvature.any() else size
    binding = binding[(binding.sum(1) >= fewest) & (binding.sum(1) <= size) & worth_trying(binding)]
    systems = np.zeros((len(binding), size + count, size + count))
    systems[:, :size, :size] = programme.curvature
    systems[:, size:, :size] = binding[:, :, None] * programme.rows
    systems[:, :size, size:] = systems[:, size:, :size].mT
    systems[:, size:, size:] = -np.eye(count) * ~binding[:, None, :]
    # These signs mean independent constraints, and an objective that is concave along the face.
    roots = np.linalg.eigvalsh(systems)
    regular = (roots[:, count - 1] < -_ROUNDING) & (roots[:, count] > _ROUNDING)
    return binding[regular], systems[regular]


def _can_hold(conditions: Array) -> Binding:
    """Parameters are never negative, so a condition with no positive term cannot hold."""
    hopeless = (conditions <= 0).all(axis=2) & (conditions[:, :, 2] < 0)
    return np.asarray(~hopeless.any(axis=1))


def _applied(matrices: Array, parameters: Array) -> Array:
    return np.asarray(np.einsum("nij,jn->in", matrices, parameters))
