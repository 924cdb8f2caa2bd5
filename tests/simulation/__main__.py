"""Run many seeds, or tell the story of one."""

from collections import Counter
from typing import Annotated

import typer

from tests.simulation.world import LIVES, World

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command()
def main(
    first: Annotated[int, typer.Option(help="The first seed.")] = 0,
    seeds: Annotated[int, typer.Option(min=1, help="How many. With 1, show each event.")] = 1000,
    lives: Annotated[int, typer.Option(min=1, help="Restarts in each run.")] = LIVES,
):
    """Crash a simulated server again and again, and check that it keeps every promise."""
    events = Counter()
    for seed in range(first, first + seeds):
        world = World(seed, lives)
        try:
            head = world.run()
        except Exception:
            print(*world.trace, sep="\n")
            print(f"Failed. To repeat it: --first {seed} --seeds 1 --lives {lives}", flush=True)
            raise
        if seeds == 1:
            print(*world.trace, f"Head: {head.hash.hex()}", sep="\n")
        events += world.events
    for event, count in sorted(events.items()):
        print(f"{count:>10,}  {event}")
    print(f"Seeds {first} to {first + seeds - 1} kept every promise.")


app()
