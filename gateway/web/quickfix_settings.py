"""The settings file with which a QuickFIX initiator logs on to a session. It holds no secret."""

from gateway.settings.addresses import reachable
from gateway.settings.fix import FixSettings, SessionSettings


def initiator_file(fix: FixSettings, session: SessionSettings, asked_host: str) -> str:
    """`asked_host` is the name by which the caller reached us. It serves if FIX listens on every address."""
    host = fix.host if reachable(fix.host) == fix.host else asked_host
    dictionary = f"{session.version.replace('.', '')}.xml"
    if session.dialect == "standard":
        source = f"QuickFIX's own {dictionary}"
    else:
        source = f"what `gateway dictionary --version {session.version} --dialect {session.dialect}` writes"
    lines = [
        "[DEFAULT]",
        "ConnectionType=initiator",
        f"SocketConnectHost={host}",
        f"SocketConnectPort={fix.port}",
        "SocketNodelay=Y",
        "ReconnectInterval=5",
        "HeartBtInt=30",
        "FileStorePath=store",
        "FileLogPath=log",
        "# Engines that lack NonStopSession read StartTime and EndTime.",
        "NonStopSession=Y",
        "StartTime=00:00:00",
        "EndTime=00:00:00",
        "",
        "[SESSION]",
        f"BeginString={session.version}",
        f"SenderCompID={session.comp_id}",
        f"TargetCompID={fix.comp_id}",
        f"ResetOnLogon={'Y' if session.sequence_reset in ('logon', 'daily') else 'N'}",
        "# To validate messages and read repeating groups, set UseDataDictionary=Y,",
        f"# and point DataDictionary at {source}.",
        "UseDataDictionary=N",
        f"DataDictionary={dictionary}",
    ]
    if session.dialect == "cboe_strict":
        lines += [
            "# Cboe's port needs SubIDs. In C++ and Python, set tags 50 and 57 in toAdmin and toApp.",
            "SenderSubID=0001",
            "TargetSubID=TEST",
        ]
    if "password" in session.digests:
        lines.append("# The Logon needs the session's password in tag 554: set it in toAdmin.")
    if fix.tls is not None:
        lines += ["# The port speaks TLS. In C++ and Python, use SSLSocketInitiator.", "SocketUseSSL=Y"]
    return "\n".join(lines) + "\n"
