// A QuickFIX acceptor that only acknowledges, with a FileStore and the dictionary.
// Usage: acceptor FOLDER DICTIONARY. It prints its port, and serves until its standard input closes.

#include <dlfcn.h>
#include <netinet/in.h>
#include <quickfix/Application.h>
#include <quickfix/FileStore.h>
#include <quickfix/Session.h>
#include <quickfix/SocketAcceptor.h>

#include <cstdlib>
#include <iostream>
#include <sstream>

static int listener = -1;

// QuickFIX listens on every interface, and has no setting for that. This takes the place of the C library's.
extern "C" int bind(int socket, const sockaddr *, socklen_t) noexcept {
  sockaddr_in loopback{};
  loopback.sin_family = AF_INET;
  loopback.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  listener = socket;
  auto real = reinterpret_cast<decltype(&bind)>(dlsym(RTLD_NEXT, "bind"));
  return real(socket, reinterpret_cast<sockaddr *>(&loopback), sizeof loopback);
}

class Acknowledger : public FIX::NullApplication {
  long count = 0;

  void fromApp(const FIX::Message &request, const FIX::SessionID &session) noexcept override {
    using namespace FIX::FIELD;
    const std::string &kind = request.getHeader().getField(MsgType);
    FIX::Message answer;
    auto echo = [&](int tag) { answer.setField(tag, request.getField(tag)); };
    if (kind == "S") {
      answer.getHeader().setField(MsgType, "b");
      echo(QuoteID);
      answer.setField(QuoteStatus, "0");
    } else {
      const std::string status = kind == "D" ? "0" : kind == "F" ? "4" : "5";
      const std::string number = std::to_string(++count);
      answer.getHeader().setField(MsgType, "8");
      answer.setField(OrderID, number);
      answer.setField(ExecID, number);
      answer.setField(ExecTransType, "0");
      answer.setField(ExecType, status);
      answer.setField(OrdStatus, status);
      for (int tag : {ClOrdID, Symbol, Side, OrderQty}) echo(tag);
      answer.setField(LeavesQty, kind == "F" ? "0" : request.getField(OrderQty));
      answer.setField(CumQty, "0");
      answer.setField(AvgPx, "0");
      if (kind != "D") echo(OrigClOrdID);
    }
    FIX::Session::sendToTarget(answer, session);
  }
};

int main(int count, char **arguments) {
  if (count != 3) {
    std::cerr << "usage: acceptor FOLDER DICTIONARY\n";
    return 2;
  }
  std::stringstream text;
  text << "[DEFAULT]\nConnectionType=acceptor\nSocketAcceptPort=0\nSocketNodelay=Y\n"
       << "StartTime=00:00:00\nEndTime=00:00:00\n"
       << "FileStorePath=" << arguments[1] << "\nDataDictionary=" << arguments[2] << "\n"
       << "[SESSION]\nBeginString=FIX.4.2\nSenderCompID=GATEWAY\nTargetCompID=LOAD\n";
  FIX::SessionSettings settings(text);
  Acknowledger application;
  FIX::FileStoreFactory store(settings);
  FIX::SocketAcceptor acceptor(application, store, settings);
  acceptor.start();

  sockaddr_in address{};
  socklen_t size = sizeof address;
  getsockname(listener, reinterpret_cast<sockaddr *>(&address), &size);
  std::cout << ntohs(address.sin_port) << std::endl;
  std::cin.get();
  std::_Exit(0);
}
