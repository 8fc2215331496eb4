"""Print the benchmarks, and on request store them for the book's performance chapter."""

import argparse
import json
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

import hsfusion as hf

from . import cohorts, noise, previous, rivals, samplers, scale, seasons, speed

PARTS = {
    "rivals": rivals.run,
    "previous": previous.run,
    "speed": speed.run,
    "scale": scale.sequences,
    "graphs": scale.graphs,
    "noise": noise.run,
    "seasons": seasons.run,
    "cohorts": cohorts.run,
    "samplers": samplers.run,
}
STORE = Path(__file__).parents[1] / "book" / "performance.json"


def main() -> None:
    """Run the parts that the command line names, or all."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(PARTS)}")
    parser.add_argument("--save", action="store_true", help=f"renew their rows in {STORE.name}")
    arguments = parser.parse_args()
    if set(arguments.parts) - set(PARTS):
        parser.error(f"give some of: {', '.join(PARTS)}")

    if "samplers" in (arguments.parts or PARTS):
        try:
            hf.datasets.cgh()
        except hf.datasets.DataUnavailableError as error:
            parser.error(f"Only samplers needs the real data. {error}")

    y = hf.simulation.simulate(seed=0).y
    for options in ({}, {"prior": hf.Horseshoe()}, {"sampler": "gibbs"}):
        repr(hf.fit(y, check=False, **options))  # compile now, so that no timing includes it
    print(machine := _machine())
    stored = json.loads(STORE.read_text("utf-8"))
    if arguments.save and arguments.parts and stored["machine"] != machine:
        parser.error(f"The other parts were run on {stored['machine']}. Give --save alone.")
    rows = []
    for part in arguments.parts or PARTS:
        for row in PARTS[part]():
            print(
                f"{row.what:<60}{row.value:>9.4g} {row.target:>7} {row.verdict:<7}{row.detail}",
                flush=True,
            )
            figure = {"value": float(f"{row.value:.3g}"), "verdict": row.verdict}
            rows.append({"part": part} | row._asdict() | figure)
    if arguments.save:
        rows += [row for row in stored["rows"] if row["part"] not in (arguments.parts or PARTS)]
        rows.sort(key=lambda row: list(PARTS).index(row["part"]))
        text = json.dumps({"machine": machine, "rows": rows}, indent=1, ensure_ascii=False)
        STORE.write_text(text + "\n", "utf-8")


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return (
        f"{os.cpu_count()} cores of {named[1] if named else platform.processor()}, "
        f"{platform.system()}, Python {platform.python_version()}, NumPy {version('numpy')}, "
        f"numba {version('numba')}"
    )


main()
