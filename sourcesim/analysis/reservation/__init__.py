"""Words, plots and advice for the reservation model."""

from sourcesim.analysis.reservation.view import ReservationView

VIEW = ReservationView()
