"""An order list for a sheet of items: `replenish`."""
