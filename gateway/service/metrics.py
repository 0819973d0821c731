"""Prometheus metrics. The order path only adds to plain integers, which are read when scraped."""

from collections.abc import Iterator, Mapping

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from gateway.core.sequencer import Sequencer
from gateway.fix.session.acceptor import Acceptor
from gateway.journal.store import Journal
from gateway.market.times import SECOND
from gateway.mqtt.link import Link
from gateway.telemetry.event_lines import EventLog

_LATENESS_BUCKETS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.5, 1)


class Metrics(Collector):
    def __init__(
        self, sequencer: Sequencer, journal: Journal, acceptor: Acceptor, link: Link, counts: EventLog
    ) -> None:
        self._market = sequencer.market
        self._journal, self._acceptor, self._link, self._counts = journal, acceptor, link, counts
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)
        sequencer.on_timer = Histogram(
            "gateway_timer_lateness_seconds",
            "How late the sequencer woke for a timer",
            buckets=_LATENESS_BUCKETS,
            registry=self._registry,
        ).observe

    def text(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        counts, link, store = self._counts, self._link, self._market.store
        sessions = self._acceptor.sessions
        yield _counters("execution_reports", "Execution reports", "exec_type", counts.reports)
        yield _counters("protections", "Reports that a protection caused", "reason", counts.protections)
        yield _counters("rejects", "Refused orders, cancels and quotes", "reason", counts.rejects)
        yield _counters(
            "logons_refused", "Refused connections", "reason", self._acceptor.logon_checks.refusals
        )
        received = {name: session.messages_in for name, session in sessions.items()}
        yield _counters("fix_messages_received", "FIX messages after the logon", "comp_id", received)
        logged_on = GaugeMetricFamily("gateway_session_logged_on", "1 while logged on", labels=["comp_id"])
        for name, session in sessions.items():
            logged_on.add_metric([name], session.logged_on)
        yield logged_on
        for name, meaning, value in (
            ("trades", "Trades", counts.trades),
            ("contracts_traded", "Contracts traded", counts.contracts),
            ("journal_commits", "Commits that hold events", self._journal.last_commit),
            ("mqtt_publisher_restarts", "Restarts of the publisher's process", link.restarts),
            ("away_refused", "Away updates from MQTT that were refused", link.away_refused),
        ):
            yield CounterMetricFamily(f"gateway_{name}", meaning, value)
        oldest = self._journal.history.time_after(link.position)
        for name, meaning, level in (
            ("open_orders", "Open orders and sides of quotes, the house's included", len(store.orders)),
            ("series", "Listed series", len(self._market.books)),
            ("fix_connections", "Open FIX connections", len(self._acceptor.connections)),
            ("mqtt_connected", "1 while the broker is connected", link.connected),
            ("mqtt_lag_commits", "Commits not yet published", link.lag),
            ("mqtt_lag_seconds", "Age of the oldest of them", (store.now - (oldest or store.now)) / SECOND),
        ):
            yield GaugeMetricFamily(f"gateway_{name}", meaning, level)


def _counters(name: str, meaning: str, label: str, counts: Mapping[str, int]) -> Metric:
    family = CounterMetricFamily(f"gateway_{name}", meaning, labels=[label])
    for key, count in counts.items():
        family.add_metric([str(key)], count)
    return family
