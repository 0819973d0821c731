"""The promise that whatever one firm or operator does, another firm's order is answered within 250 ms.

Each case starts a gateway, prepares a long job, runs it while a bystander trades, and checks that it ran.
"""

from benchmarks.stalls import books, inquiries, operators, readers, trading

CASES = {
    "log": readers.stuck_log,
    "subscriber": readers.stuck_subscriber,
    "resend": inquiries.resend,
    "security-list": inquiries.security_list,
    "mass-status": inquiries.mass_status,
    "market-data": inquiries.unread_market_data,
    "no-offer": trading.market_buys,
    "drilling": trading.drilling_limits,
    "sweep": trading.sweep,
    "series-cancels": trading.mass_cancel_by_series,
    "flicker": trading.away_flickers,
    "fok": trading.unfillable_foks,
    "stops": trading.stops,
    "mass-quote": trading.mass_quotes,
    "sessions": trading.many_sessions,
    "advance": operators.clock_advance,
    "opening": operators.wide_opening,
    "pruning": operators.pruning,
    "chain": operators.chain_and_simulator,
    "close": books.close,
    "halt": books.halt,
    "mass-cancel": books.mass_cancel,
    "disconnect": books.disconnect,
    "reset": books.reset,
}
