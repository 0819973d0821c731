"""A plain QuickFIX initiator, given nothing but a settings file. It exits with 0 once it has logged on."""

import os
import sys
import threading

import quickfix

logged_on = threading.Event()


class Application(quickfix.Application):
    def onLogon(self, _):
        logged_on.set()

    def toAdmin(self, message, _):
        if len(sys.argv) > 2 and message.getHeader().getField(35) == "A":
            message.setField(554, sys.argv[2])

    def _ignore(self, *_):
        pass

    onCreate = onLogout = fromAdmin = toApp = fromApp = _ignore


if __name__ == "__main__":
    settings, application = quickfix.SessionSettings(sys.argv[1]), Application()
    store, log = quickfix.FileStoreFactory(settings), quickfix.FileLogFactory(settings)
    initiator = quickfix.SocketInitiator(application, store, settings, log)
    initiator.start()
    os._exit(0 if logged_on.wait(60) else 1)  # stopping an initiator takes seconds
