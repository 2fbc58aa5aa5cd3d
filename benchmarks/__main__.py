"""`python -m benchmarks [NAME ...]` runs every module here that defines `measure`."""

import importlib
import pkgutil
import sys

import benchmarks

if __name__ == "__main__":
    found = [module.name for module in pkgutil.iter_modules(benchmarks.__path__)]
    for name in sys.argv[1:] or [name for name in found if not name.startswith("_")]:
        if measure := getattr(importlib.import_module(f"benchmarks.{name}"), "measure", None):
            print(f"\n== {name} ==")
            for ratio in measure():
                print(ratio, flush=True)
