"""Running tasks on local cores or on a Dask cluster."""
