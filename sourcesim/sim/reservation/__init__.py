"""The engines of the reservation model."""

from sourcesim.sim.reservation.engines import ReservationEngines

ENGINES = ReservationEngines()
