"""Prometheus metrics. The order path only adds to plain integers, which are read when scraped."""

import math
from collections.abc import Iterator, Mapping

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from gateway.core.sequencer import Sequencer
from gateway.fix.session.acceptor import Acceptor
from gateway.journal.history import READ_ERRORS
from gateway.journal.store import Journal
from gateway.market.times import SECOND
from gateway.mqtt.link import Link
from gateway.telemetry import logs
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
        yield _counters("rejects", "Rejected orders, cancels and quotes", "reason", counts.rejects)
        yield _counters("contracts_routed", "Contracts filled at another exchange", "venue", counts.routed)
        yield _counters("risk_blocks", "Risk trips and lockouts", "reason", counts.risk_blocks)
        yield from _problems()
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
            (
                "mqtt_subscribers_dropped",
                "Sessions that the embedded MQTT broker discarded",
                link.subscribers_dropped,
            ),
            ("log_dropped_lines", "Log lines that were not written", logs.dropped()),
            ("wire_log_dropped", "Writes to the wire log that were lost", self._acceptor.wire_log.dropped),
        ):
            yield CounterMetricFamily(f"gateway_{name}", meaning, value)
        for name, meaning, level in (
            ("open_orders", "Open orders and sides of quotes, the house's included", len(store.orders)),
            ("series", "Listed series", len(self._market.books)),
            ("fix_connections", "Open FIX connections", len(self._acceptor.connections)),
            ("mqtt_connected", "1 while the MQTT broker is connected", link.connected),
            ("mqtt_away_subscribed", "1 while the subscription to away/ is granted", link.away_subscribed),
            ("mqtt_accounts_pending", "1 while a change of accounts waits", link.accounts.pending),
            ("journal_damaged", "1 once a commit could not be read", link.damage is not None),
            ("mqtt_lag_commits", "Commits not yet published", link.lag),
            ("mqtt_lag_seconds", "Age of the oldest of them", self._lag_seconds()),
        ):
            yield GaugeMetricFamily(f"gateway_{name}", meaning, level)

    def _lag_seconds(self) -> float:
        try:
            oldest = self._journal.history.time_after(self._link.position)
        except READ_ERRORS:  # the scrape must go on, to say that the journal is damaged
            return math.nan
        return 0 if oldest is None else (self._market.store.now - oldest) / SECOND


def _problems() -> Iterator[Metric]:
    """An alert reads the time, since a counter's first step from nothing is not an increase."""
    labels = ["level", "event"]
    counts = CounterMetricFamily("gateway_log_problems", "Warnings and errors in the log", labels=labels)
    times = GaugeMetricFamily("gateway_log_problem_time_seconds", "When each last came", labels=labels)
    for key, (count, latest) in logs.problems.copy().items():
        counts.add_metric(key, count)
        times.add_metric(key, latest)
    yield from (counts, times)


def _counters(name: str, meaning: str, label: str, counts: Mapping[str, int]) -> Metric:
    family = CounterMetricFamily(f"gateway_{name}", meaning, labels=[label])
    for key, count in counts.items():
        family.add_metric([str(key)], count)
    return family
