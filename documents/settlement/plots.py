"""Plots by quarter-hour as inline SVG. Floats serve only to draw."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime
from html import escape
from typing import NamedTuple

from matching import calendar

MOST_STEPS = 400  # beyond these, each step stands for several periods
_LEFT, _RIGHT, _TOP, _BOTTOM = 52, 14, 8, 24
_LABEL_WIDTH = 70


class Trace(NamedTuple):
    style: str  # a class of the report's style sheet
    values: Sequence[float]


def periods_a_step(count: int) -> int:
    """Whole hours or days, so that the steps do not beat against the daily pattern."""
    least = math.ceil(count / MOST_STEPS)
    return next((n for n in (1, 4, 8, 12, 24, 48) if n >= least), math.ceil(least / 96) * 96)


def _levels(low: float, high: float) -> list[float]:
    """Round values that span these two."""
    if high - low < 0.01:
        low, high = low - 1, high + 1
    power = 10 ** math.floor(math.log10((high - low) / 4))
    step = next(n * power for n in (1, 2, 5, 10) if n * power >= (high - low) / 4)
    return [n * step for n in range(math.floor(low / step), math.ceil(high / step) + 1)]


def _ticks(quarters: range, most: int) -> Iterator[tuple[int, str]]:
    """Round times on the Central European clock."""

    def local(quarter: int) -> datetime:
        return calendar.local(quarter * calendar.QUARTER_US)

    apart = len(quarters) / most
    if every := next((n for n in (1, 2, 4, 8, 12, 24, 48) if n >= apart), None):
        for quarter in range(quarters.start, quarters.stop + 1):
            moment = local(quarter)
            if not (of_day := moment.hour * 4 + moment.minute // 15) % every:
                yield quarter, f"{moment:%H:%M}" if of_day else f"{moment.day} {moment:%b}"
        return
    days = [d for d in calendar.days_of(quarters) if calendar.quarters_of(d).start in quarters]
    if monthly := apart > 14 * 96:
        days = [day for day in days if day.day == 1]
    for day in days[:: max(math.ceil(len(days) / most), 1)]:
        yield calendar.quarters_of(day).start, f"{day:%b %Y}" if monthly else f"{day.day} {day:%b}"


def plot(
    label: str,
    quarters: range,
    traces: Sequence[Trace],
    size: tuple[int, int],
    band: float | None = None,
) -> str:
    """The last trace is in front, and shows its range where periods are merged.

    `band` shades that much on each side of zero.
    """
    width, height = size
    seen = [end(trace.values) for trace in traces for end in (min, max)]
    seen += [] if band is None else [-band, band]
    levels, right, bottom = _levels(min(seen), max(seen)), width - _RIGHT, height - _BOTTOM

    def x(period: int) -> str:
        return f"{_LEFT + min(period / len(quarters), 1) * (right - _LEFT):.1f}"

    def y(value: float) -> str:
        return f"{bottom - (value - levels[0]) / (levels[-1] - levels[0]) * (bottom - _TOP):.1f}"

    def stairs(values: Sequence[float]) -> list[str]:
        return [f"{x((n + e) * step)},{y(value)}" for n, value in enumerate(values) for e in (0, 1)]

    parts, step = [], periods_a_step(len(quarters))
    if band:
        parts.append(f'<path class="band" d="M{_LEFT},{y(band)}H{right}V{y(-band)}H{_LEFT}z"/>')
    for level in levels:
        parts += (
            f'<path class="{"grid" if level else "zero"}" d="M{_LEFT},{y(level)}H{right}"/>',
            f'<text x="{_LEFT - 6}" y="{y(level)}" dy="4" text-anchor="end">{level:,.10g}</text>',
        )
    for quarter, text in _ticks(quarters, (right - _LEFT) // _LABEL_WIDTH):
        across = x(quarter - quarters.start)
        anchor = "end" if float(across) > width - 24 else "middle"
        parts += (
            f'<path class="zero" d="M{across},{bottom}v4"/>',
            f'<text x="{across}" y="{height - 6}" text-anchor="{anchor}">{text}</text>',
        )
    for trace in traces:
        groups = [trace.values[n : n + step] for n in range(0, len(quarters), step)]
        if step > 1 and trace is traces[-1]:
            outline = stairs(list(map(max, groups))) + stairs(list(map(min, groups)))[::-1]
            parts.append(f'<polygon class="range {trace.style}" points="{" ".join(outline)}"/>')
        points = " ".join(stairs([sum(group) / len(group) for group in groups]))
        parts.append(f'<polyline class="{trace.style}" points="{points}"/>')
    head = f'<svg viewBox="0 0 {width} {height}" role="img" aria-label="{escape(label)}">'
    return head + "".join(parts) + "</svg>"
