"""Requests for a great deal of data. The release answers only the first."""

from benchmarks import flow
from benchmarks.figures import MeasureError
from benchmarks.flow import SERIES
from benchmarks.load import Load
from benchmarks.mix import Mix
from benchmarks.speed import CBOE_RATE
from benchmarks.stalls.books import full_book
from benchmarks.stalls.bystander import Bystander, venue

_SNAPSHOTS = "262=all\x01263=1\x01264=0\x01265=0\x01267=3\x01269=0\x01269=1\x01269=2\x01146=1\x0155=XYZ\x01"


def resend(plan):
    with venue(plan, SERIES) as (gateway, load):
        load.flood(Mix(plan).take(plan.size(100_000)))
        load.sync()
        reports = load.count("35=8\x01")
        with Bystander(gateway.fix_port) as other:
            load.send([("2", "7=1\x0116=0\x01")])
            load.hear("43=Y\x01", reports)
            load.sync()
    yield other.figure(f"a resend of {reports:,} reports")


def security_list(plan):
    count = plan.size(20_000)
    with venue(plan, flow.symbols(count)) as (gateway, load), Bystander(gateway.fix_port) as other:
        load.send([("x", "320=all\x01559=4\x01")])
        load.hear("55=XYZ6", count)
    yield other.figure(f"a SecurityList of {count:,} series")


def mass_status(plan):
    with full_book(plan) as (gateway, load, count), Bystander(gateway.fix_port) as other:
        load.send([("AF", "584=all\x01585=7\x01")])
        load.hear("150=I\x01", count)
    yield other.figure(f"a mass status request for {count:,} orders")


def unread_market_data(plan):
    """Each change brings a whole snapshot, which is the dearest kind of update."""
    mix, half, unread = Mix(plan), max(plan.size(4), 2) * CBOE_RATE, []
    with (
        venue(plan, SERIES, of_class=flow.session("VIEWER")) as (gateway, load),
        Load(gateway.fix_port, "VIEWER") as viewer,
    ):
        viewer.send([("V", _SNAPSHOTS)])
        viewer.hear("35=W\x01", len(SERIES))
        with Bystander(gateway.fix_port) as other:
            for _ in range(2):
                load.paced(mix.take(half), CBOE_RATE)
                unread.append(viewer.unread())
    if unread[0] != unread[1]:
        raise MeasureError("the subscriber's socket did not fill")
    yield other.figure(f"a subscriber to the market data of {len(SERIES)} series does not read")
