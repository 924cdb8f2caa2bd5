"""`/metrics`. Nothing here names a participant. Most figures are read only when they are asked for."""

from collections.abc import Callable, Iterator

from prometheus_client import (
    CollectorRegistry,
    Histogram,
    Metric,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from matching import calendar, housekeeping
from server.sequencer import Sequencer

_SECONDS = (0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.5, 2.5)


class Metrics(Collector):
    def __init__(self, sequencer: Sequencer, connections: Callable[[], int]) -> None:
        self._sequencer, self._connections = sequencer, connections
        self.registry = CollectorRegistry()
        self.registry.register(self)
        ProcessCollector(registry=self.registry)
        about = "A turn that wrote: deciding, the sync and the replies."
        self.turn_seconds = Histogram(
            "tieline_turn_seconds", about, buckets=_SECONDS, registry=self.registry
        )

    def text(self) -> bytes:
        return generate_latest(self.registry)

    def collect(self) -> Iterator[Metric]:
        sequencer = self._sequencer
        market, dispatcher, head = sequencer.market, sequencer.dispatcher, sequencer.journal.head
        tomorrow = calendar.day_of(sequencer.now()) + calendar.DAY
        for name, about, value in (
            ("serving", "1 while this server takes commands.", not sequencer.unavailable),
            ("seq", "The last place in the queue that is on disk.", head.seq),
            ("connections", "Open connections.", self._connections()),
            (
                "subscribers",
                "Connections with a subscription.",
                len(dispatcher.feeds.subscriptions),
            ),
            ("remembered_requests", "Requests and ids in memory.", len(market.ledger)),
            (
                "unpublished_directions",
                "Directions that lack capacity for tomorrow.",
                len(housekeeping.unpublished(market, tomorrow)),
            ),
        ):
            yield GaugeMetricFamily(f"tieline_{name}", about, value)
        for name, about, value in (
            ("batches", "Batches in the journal.", head.number),
            ("snapshots", "Snapshots taken.", sequencer.snapshots_taken),
            (
                "snapshot_failures",
                "Snapshots that could not be written.",
                sequencer.snapshots_failed,
            ),
        ):
            yield CounterMetricFamily(f"tieline_{name}", about, value)
        errors = CounterMetricFamily(
            "tieline_errors", "Messages refused, by code.", labels=["code"]
        )
        for code, count in dispatcher.errors.items():
            errors.add_metric([code], count)
        yield errors
