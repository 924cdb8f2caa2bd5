"""Rate limits: a bucket that holds one second's worth and refills evenly."""

from collections.abc import Hashable

from gateway.peers import Peer
from matching import limits
from matching.calendar import SECOND_US
from matching.errors import Declined

_BUCKETS_KEPT = 50_000


class Rates:
    """A participant's limit counts over all its connections. Without a token, an address has one."""

    def __init__(self) -> None:
        self._full_at: dict[Hashable, float] = {}

    def charge(self, peer: Peer, now: int, writes: bool) -> None:
        if peer.caller is None:
            self._take(
                peer.address, limits.QUERIES_PER_SECOND, now, "messages a second from an address"
            )
            self._take(
                None, limits.ANONYMOUS_QUERIES_PER_SECOND, now, "messages a second without a token"
            )
        elif writes:
            self._take(peer.caller.number, peer.caller.rate_limit, now, "requests a second")
        else:
            self._take(-peer.caller.number, limits.QUERIES_PER_SECOND, now, "queries a second")

    def _take(self, key: Hashable, per_second: int, now: int, unit: str) -> None:
        full_at = max(self._full_at.get(key, 0), now) + SECOND_US / per_second
        if full_at > now + SECOND_US + SECOND_US / per_second / 2:  # half a step, against rounding
            raise Declined("rate_limited", f"over the limit of {per_second:,} {unit}")
        if len(self._full_at) > _BUCKETS_KEPT:
            self._full_at = {key: at for key, at in self._full_at.items() if at > now}
        self._full_at[key] = full_at
