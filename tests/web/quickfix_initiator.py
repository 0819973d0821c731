"""A plain QuickFIX initiator, given a settings file and any TAG=VALUE. It exits with 0 once logged on."""

import os
import sys
import threading

import quickfix

logged_on = threading.Event()


class Application(quickfix.Application):
    def onLogon(self, _):
        logged_on.set()

    def toAdmin(self, message, _):
        for tag, value in (field.split("=") for field in sys.argv[2:]):
            (message if tag == "554" else message.getHeader()).setField(int(tag), value)

    def _ignore(self, *_):
        pass

    onCreate = onLogout = fromAdmin = toApp = fromApp = _ignore


if __name__ == "__main__":
    settings, application = quickfix.SessionSettings(sys.argv[1]), Application()
    store, log = quickfix.FileStoreFactory(settings), quickfix.FileLogFactory(settings)
    initiator = quickfix.SocketInitiator(application, store, settings, log)
    initiator.start()
    os._exit(0 if logged_on.wait(60) else 1)  # stopping an initiator takes seconds
