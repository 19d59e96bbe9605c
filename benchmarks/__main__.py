"""Runs the benchmarks and prints one Markdown table. The exit status is 1 if a target is missed."""

import importlib
import pkgutil
import sys

import benchmarks
from benchmarks.timing import Row


def _duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"


def _line(row: Row) -> str:
    target = "" if row.target is None else f"{row.target:.3g}{'' if row.holds else ' MISSED'}"
    times = _duration(row.our_seconds), _duration(row.peer_seconds)
    return f"| {row.work} | {row.peer} | {times[0]} | {times[1]} | {row.ratio:,.2f} | {target} |"


def main(wanted: list[str]) -> int:
    names = [module.name for module in pkgutil.iter_modules(benchmarks.__path__) if module.name != "__main__"]
    modules = {name: importlib.import_module(f"benchmarks.{name}") for name in names}
    groups = {name: module.run for name, module in modules.items() if hasattr(module, "run")}
    if unknown := set(wanted) - set(groups):
        print(f"No such group: {', '.join(sorted(unknown))}. Groups: {', '.join(groups)}.", file=sys.stderr)
        return 2
    print("| Work | Peer | Ours | Peer's | Ratio | Target |\n|---|---|--:|--:|--:|--:|")
    all_hold = True
    for name in wanted or groups:
        for row in groups[name]():
            print(_line(row), flush=True)
            all_hold &= row.holds
    return 0 if all_hold else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
