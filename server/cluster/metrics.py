"""What a node of a cluster adds to `/metrics`."""

from collections.abc import Callable, Iterator

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from persistence.etcd import Etcd
from persistence.etcd_log import Survey
from persistence.journal import Journal


class ClusterMetrics(Collector):
    def __init__(self, survey: Callable[[], Survey | None], journal: Journal, etcd: Etcd) -> None:
        self._survey, self._journal, self._etcd = survey, journal, etcd

    def collect(self) -> Iterator[Metric]:
        survey = self._survey()
        gauges = [("etcd_up", "1 while etcd answers this node.", int(survey is not None))]
        if survey is not None:
            shared = survey.head.number if survey.head else 0
            lag = max(0, shared - self._journal.head.number)
            gauges += [
                ("epoch", "How often a node has taken over.", survey.epoch),
                ("nodes", "Nodes that were heard from lately.", len(survey.reports)),
                ("lag_batches", "Batches that this node has yet to take.", lag),
                ("log_batches", "Batches that etcd holds.", shared - survey.trimmed),
            ]
        for name, about, value in gauges:
            yield GaugeMetricFamily(f"tieline_cluster_{name}", about, value)
        yield CounterMetricFamily(
            "tieline_cluster_etcd_failures",
            "Calls to a member of etcd that failed or timed out.",
            self._etcd.failures,
        )
