"""Starting, planning and lifting halts, each step announced with its reason (Article 21.6b)."""

from msgspec import structs

from matching import limits, notices
from matching.calendar import NEVER, QUARTER_US, instant_text
from matching.errors import Declined
from matching.grid import Grid
from matching.halts import HALTS, Halt
from matching.market import Market
from matching.timers import Due, timer


def start(market: Market, wanted: Halt) -> Halt:
    """Give a halt its number, and put it in force now or when it `begins`."""
    halt = structs.replace(
        wanted, number=market.number("halt"), begins=max(wanted.begins, market.now)
    )
    if halt.end_quarter <= halt.first_quarter:
        raise Declined("bad_request", "end: the delivery must end after its start")
    if halt.ends <= halt.begins:
        raise Declined("bad_request", f"ends: it must be after {instant_text(halt.begins)}")
    if len(market[HALTS]) >= limits.HALTS:
        raise Declined("too_large", f"{limits.HALTS} halts are in force or planned: resume some")
    market[HALTS].put(halt.number, halt)
    if halt.ends != NEVER:
        _ends.set(market, halt.ends, str(halt.number))
    if halt.begins > market.now:
        _begins.set(market, halt.begins, str(halt.number))
        when = f"is planned from {instant_text(halt.begins)}{_until(halt)}"
        _announce(market, halt, "halt_planned", when)
    else:
        _announce(market, halt, "halt", f"is in force{_until(halt)}")
    return halt


def lift(market: Market, number: int) -> None:
    """End a halt, or call off one that is planned."""
    halt = market[HALTS].get(number)
    if halt is None:
        raise Declined("not_found", f"halt: no halt {number} is in force or planned")
    market[HALTS].delete(number)
    _begins.cancel(market, halt.begins, str(number))
    _ends.cancel(market, halt.ends, str(number))
    _announce(market, halt, "resume", "is over" if halt.begins <= market.now else "is called off")


@timer("halt_begins")
def _begins(market: Market, due: Due) -> None:
    halt = market[HALTS][int(due.key)]
    _announce(market, halt, "halt", f"is in force{_until(halt)}")


@timer("halt_ends")
def _ends(market: Market, due: Due) -> None:
    lift(market, int(due.key))


def _scope(grid: Grid, halt: Halt) -> str:
    words = " and ".join(map(grid.name, halt.directions)) or "every border"
    start = f" from {instant_text(halt.first_quarter * QUARTER_US)}" if halt.first_quarter else ""
    bounded = halt.end_quarter != NEVER
    end = f" up to {instant_text(halt.end_quarter * QUARTER_US)}" if bounded else ""
    return f"{words}, delivery{start}{end}" if start or end else words


def _until(halt: Halt) -> str:
    return "" if halt.ends == NEVER else f" until {instant_text(halt.ends)}"


def _announce(market: Market, halt: Halt, kind: str, news: str) -> None:
    text = f"Halt {halt.number} ({_scope(market.grid, halt)}) {news}. Reason: {halt.reason}"
    notices.notify(market, notices.EVERYONE, kind, text)
