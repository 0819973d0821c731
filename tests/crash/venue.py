"""A small market on the manual clock, and the things that tests of restarts do to it."""

import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from gateway.errors import GatewayError
from gateway.testing.launch import launch

SERIES = [f"XYZ601217C00{strike}000" for strike in range(100, 110)]
CALL = SERIES[0]
MANUAL = 'clock = {mode = "manual", start = 2027-01-04T10:00:00-05:00}\n'
XYZ = f"""
[classes.XYZ]
ticks = "penny_all"
allocation = "price_time"
series = {SERIES}
drill_through = {{buffer = 0.10, period_ms = 1000}}
wide_market = {{enabled = false}}
"""
MARKET = MANUAL + XYZ


def reconnect(client, gateway):
    """Logs on again without a reset, and returns what had been missed."""
    client.port = gateway.fix_port
    return client.connect().sync()


def codes(reports):
    """Each report's ClOrdID, ExecType, and the code that begins its Text."""
    return [(report[11], report[150], report.get(58, "").partition(":")[0]) for report in reports]


def open_ids(gateway):
    return sorted(order["cl_ord_id"] for order in gateway.api.get("/api/orders")["orders"])


def metric(gateway, name, **labels):
    families = text_string_to_metric_families(gateway.api.request("GET", "/metrics").text)
    (value,) = [s.value for each in families for s in each.samples if (s.name, s.labels) == (name, labels)]
    return value


def publisher_of(gateway):
    (child,) = psutil.Process(gateway.process.pid).children(recursive=True)
    return child


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def refusal(settings, data_dir=None, environment=None):
    """The one line with which a gateway declines to start."""
    with pytest.raises(GatewayError) as raised, launch(settings, data_dir, environment):
        pass
    (line,) = str(raised.value).removeprefix("the gateway did not start: ").splitlines()
    assert line.startswith("Error: ")
    return line.removeprefix("Error: ")
