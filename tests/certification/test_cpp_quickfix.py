"""An engine that we did not write takes the mandatory tests: Debian's C++ QuickFIX."""

import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from gateway.certification.clients.remote_run import RemoteRun
from gateway.client.engine import stock_dictionary
from tests.certification.candidates import failures

pytestmark = pytest.mark.system

SETTINGS = """\
[SESSION]
ConnectionType=initiator
BeginString={version}
SenderCompID={comp_id}
TargetCompID=GATEWAY
SocketConnectHost=127.0.0.1
SocketConnectPort={port}
SocketNodelay=Y
HeartBtInt=5
StartTime=00:00:00
EndTime=00:00:00
NonStopSession=Y
DataDictionary={dictionary}
"""


def as_line(prompt):
    def value(field):
        return f"@{field.figure.name}:{field.figure.orders[0]}" if field.figure else field.value

    fields = [f"{field.tag}={value(field)}" for field in prompt.fields if value(field)]
    return f"{prompt.msg_type} {prompt.after_seq_num} {' '.join(fields)}\n".encode()


@pytest.mark.timeout(400)
def test_it_is_certified_on_both_versions(start, tmp_path):
    source, program = Path(__file__).with_name("quickfix_oms.cpp"), tmp_path / "oms"
    subprocess.run(
        ["g++", "-std=c++14", "-O0", "-w", source, "-o", program, "-lquickfix", "-pthread"], check=True
    )
    gateway = start()

    def certify(comp_id):
        run = RemoteRun(gateway.api, comp_id)
        version, file = run.checklist().version, tmp_path / f"{comp_id}.cfg"
        session = SETTINGS.format(
            version=version, comp_id=comp_id, port=gateway.fix_port, dictionary=stock_dictionary(version)
        )
        file.write_text(f"[DEFAULT]\nReconnectInterval=1\n{session}")
        with subprocess.Popen([program, file], stdin=subprocess.PIPE, bufsize=0) as oms:

            def follow(prompt):
                if not prompt.automatic:
                    oms.stdin.write(as_line(prompt))

            try:
                results = [
                    run.take(test.id, 30, follow, lambda _: None) for test in run.choose(()) if test.mandatory
                ]
            finally:
                oms.kill()
        return failures(results), run.checklist().certified

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(certify, ["BROKER1", "BROKER44"])) == [([], True)] * 2
