"""Rules for one fast and one slow source."""
