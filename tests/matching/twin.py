"""A slow, obvious twin of the book. It shares no code with `matching` and keeps no running totals."""

from collections import Counter


class Twin:
    def __init__(self):
        self.offers = {}  # by direction and quarter
        self.allocations = []  # holder, direction, balancing, quarter, units

    def available(self, direction, quarter):
        left = self.offers[direction, quarter]
        for _, way, balancing, when, units in self.allocations:
            if when == quarter and way == direction:
                left -= units
            elif when == quarter and not balancing:
                left += units
        return left

    def gross(self, holder, direction, quarter):
        return sum(
            row[4]
            for row in self.allocations
            if (row[0], row[1], row[3]) == (holder, direction, quarter)
        )

    def fits(self, direction, legs):
        wanted = Counter()
        for quarters, units in legs:
            for quarter in quarters:
                wanted[quarter] += units
        return all(
            units == 0 or units <= self.available(direction, quarter)
            for quarter, units in wanted.items()
        )

    def largest(self, direction, contracts, most):
        """By trying every amount, from the top."""
        return next(
            n for n in range(most, -1, -1) if self.fits(direction, [(c, n) for c in contracts])
        )

    def request(self, holder, direction, balancing, type, legs):
        """What each leg gets. A leg is a range of quarters and an amount."""
        if any(
            (direction, quarter) not in self.offers for quarters, _ in legs for quarter in quarters
        ):
            return "not_published"
        whole = self.fits(direction, legs)
        equal = self.largest(direction, [c for c, _ in legs], min(units for _, units in legs))
        got = []
        for quarters, asked in legs:
            by_type = {
                "IOC": self.largest(direction, [quarters], asked),
                "AON": asked * whole,
                "ACE": equal,
            }
            got.append(by_type[type])
            self.allocations += [
                (holder, direction, balancing, quarter, got[-1]) for quarter in quarters
            ]
        return got
