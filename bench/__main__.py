"""Run the benchmarks that are named, or all of them."""

import importlib
import pkgutil
import sys

import bench


def main() -> None:
    names = [module.name for module in pkgutil.iter_modules(bench.__path__) if not module.ispkg]
    names = [name for name in names if not name.startswith("_")]
    if unknown := set(sys.argv[1:]) - set(names):
        sys.exit(f"no benchmark {', '.join(sorted(unknown))}; there are: {', '.join(names)}")
    for name in sys.argv[1:] or names:
        module = importlib.import_module(f"bench.{name}")
        print(f"\n== {name}: {(module.__doc__ or '').splitlines()[0]}", flush=True)
        module.run()


if __name__ == "__main__":
    main()
