"""The baseline: a QuickFIX acceptor in the usual Python style, which only acknowledges.

It uses field objects, a FileStore and the stock dictionary. Run as a module, it prints its port
and serves until its standard input closes.
"""

import itertools
import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

from tests.mosquitto import free_port


@contextmanager
def running():
    """Yields the port."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", __name__, folder]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            try:
                yield int(process.stdout.readline())
            finally:
                process.kill()


def _serve(folder):
    import quickfix as fix

    from gateway.client.engine import stock_dictionary

    numbers = itertools.count(1)

    def read(fields, field):
        fields.getField(field)
        return field

    class Acknowledger(fix.Application):
        def fromApp(self, message, session_id):
            kind = read(message.getHeader(), fix.MsgType()).getValue()
            answer = fix.Message()
            if kind == fix.MsgType_Quote:
                answer.getHeader().setField(fix.MsgType("b"))
                answer.setField(read(message, fix.QuoteID()))
                answer.setField(fix.QuoteStatus(0))
            else:
                status = {"D": "0", "F": "4", "G": "5"}[kind]
                number, size = str(next(numbers)), read(message, fix.OrderQty())
                answer.getHeader().setField(fix.MsgType(fix.MsgType_ExecutionReport))
                answer.setField(fix.OrderID(number))
                answer.setField(fix.ExecID(number))
                answer.setField(fix.ExecTransType(fix.ExecTransType_NEW))
                answer.setField(fix.ExecType(status))
                answer.setField(fix.OrdStatus(status))
                answer.setField(read(message, fix.ClOrdID()))
                answer.setField(read(message, fix.Symbol()))
                answer.setField(read(message, fix.Side()))
                answer.setField(size)
                answer.setField(fix.LeavesQty(0 if kind == "F" else size.getValue()))
                answer.setField(fix.CumQty(0))
                answer.setField(fix.AvgPx(0))
                if kind != "D":
                    answer.setField(read(message, fix.OrigClOrdID()))
            fix.Session.sendToTarget(answer, session_id)

        def _nothing(self, *_):
            pass

        onCreate = onLogon = onLogout = toAdmin = fromAdmin = toApp = _nothing

    port = free_port()
    config = folder / "acceptor.cfg"
    config.write_text(
        f"[DEFAULT]\nConnectionType=acceptor\nSocketAcceptPort={port}\nSocketNodelay=Y\nNonStopSession=Y\n"
        f"FileStorePath={folder}\nDataDictionary={stock_dictionary('FIX.4.2')}\n"
        "[SESSION]\nBeginString=FIX.4.2\nSenderCompID=GATEWAY\nTargetCompID=LOAD\n"
    )
    settings = fix.SessionSettings(str(config))
    application, store = Acknowledger(), fix.FileStoreFactory(settings)
    acceptor = fix.SocketAcceptor(application, store, settings)
    acceptor.start()
    print(_move_to_loopback(port), flush=True)
    sys.stdin.read()
    os._exit(0)


def _move_to_loopback(port):
    """QuickFIX listens on every interface. Swap its socket for one on loopback, and return the new port."""
    for _ in range(1_000):
        for descriptor in range(3, 64):
            with suppress(OSError), socket.fromfd(descriptor, socket.AF_INET, socket.SOCK_STREAM) as old:
                if old.getsockname()[1:] == (port,) and old.getsockopt(
                    socket.SOL_SOCKET, socket.SO_ACCEPTCONN
                ):
                    with socket.create_server(("127.0.0.1", 0)) as new:
                        new.setblocking(False)
                        new.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                        os.dup2(new.fileno(), descriptor)
                        old.shutdown(socket.SHUT_RDWR)
                        return new.getsockname()[1]
        time.sleep(0.001)
    raise RuntimeError("the baseline did not start to listen")


if __name__ == "__main__":
    _serve(Path(sys.argv[1]))
