"""Capacity reservation with a spot market."""

from sourcesim.scenarios.reservation.scenario import Reservation

SCENARIO = Reservation
