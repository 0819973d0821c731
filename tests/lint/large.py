"""Writes a correct log of any size, with a new order every few messages, and measures `gateway lint` on it.

python -m tests.lint.large MEGABYTES
"""

import resource
import subprocess
import sys
import tempfile
import uuid

from gateway.fix.wire import frame
from tests.lint.logs import SERIES, TIME

_ORDER = f"{SERIES} 54=1 38=10"
_REPORT = f"35=8 {{exchange}} 37=O{{n}} 20=0 {_ORDER} 6=1.00 60={TIME}"
_LIFE = [
    f"35=D {{client}} 11={{id}} {_ORDER} 40=2 44=1.00 47=C 77=O 60={TIME}",
    f"{_REPORT} 11={{id}} 17=A{{n}} 150=0 39=0 14=0 151=10",
    f"{_REPORT} 11={{id}} 17=F{{n}} 150=1 39=1 32=4 31=1.00 14=4 151=6",
    f"35=F {{client}} 11=C{{id}} 41={{id}} {_ORDER} 60={TIME}",
    f"{_REPORT} 11=C{{id}} 41={{id}} 17=C{{n}} 150=4 39=4 14=4 151=0",
]
_HEADERS = {"client": "49=FIRM 50=0001 56=CBOE 57=TEST", "exchange": "49=CBOE 50=TEST 56=FIRM 57=0001"}


def write(file, size):
    numbers, n = dict.fromkeys(_HEADERS, 0), 0
    while file.tell() < size:
        n, cl_ord_id = n + 1, uuid.uuid4().hex[:18]
        for template in _LIFE:
            sender = "client" if "{client}" in template else "exchange"
            numbers[sender] += 1
            header = {sender: f"34={numbers[sender]} {_HEADERS[sender]} 52={TIME}"}
            body = template.format(n=n, id=cl_ord_id, **header).replace(" ", "\x01") + "\x01"
            file.write(b"%b : %b\n" % (TIME.encode(), frame("FIX.4.2", body)))
    file.flush()


if __name__ == "__main__":
    with tempfile.NamedTemporaryFile(suffix=".log") as log:
        write(log, int(sys.argv[1]) * 1_000_000)
        subprocess.run([sys.executable, "-m", "gateway", "lint", log.name], check=True)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(f"{used.ru_utime + used.ru_stime:.1f} s of CPU, and at most {used.ru_maxrss / 1_000:.0f} MB")
