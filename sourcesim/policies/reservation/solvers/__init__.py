"""The dynamic programmes behind `optimal`."""
