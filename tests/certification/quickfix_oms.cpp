// An OMS on Debian's C++ QuickFIX, with its own books. The engine does all of the session layer.
//
// Each line of input is one request: MsgType, the MsgSeqNum to have processed first, then fields.
// A field is tag=value, or tag=@figure:ClOrdID for a value from the books.

#include <quickfix/Application.h>
#include <quickfix/MessageStore.h>
#include <quickfix/Session.h>
#include <quickfix/SocketInitiator.h>

#include <cmath>
#include <condition_variable>
#include <iostream>
#include <mutex>
#include <sstream>

using std::string;

struct Fill { long size, cents; };

struct Order {
  string clOrdId, displayed;
  long quantity = 0, lastCents = 0;
  std::map<string, Fill> fills;
};

static string get(const FIX::FieldMap& fields, int tag) { return fields.isSetField(tag) ? fields.getField(tag) : ""; }
static string dollars(double cents) { return std::to_string(cents / 100); }

class Oms : public FIX::NullApplication {
 public:
  void request(const string& line, FIX::Session& session) {
    std::istringstream words(line);
    string type, field;
    int after;
    words >> type >> after;
    if (type == "A") return session.logon();
    if (type == "5") return session.logout();

    FIX::Message message;
    message.getHeader().setField(35, type);
    {
      std::unique_lock<std::mutex> lock(mutex);
      changed.wait_for(lock, std::chrono::seconds(20), [&] { return loggedOn && processed >= after; });
      while (words >> field) {
        string value = field.substr(field.find('=') + 1);
        message.setField(std::stoi(field), value[0] == '@' ? figure(value) : value);
      }
      message.setField(11, "CPP" + std::to_string(++ids));
      if (type == "F") message.setField(38, std::to_string(orders[firstIds[get(message, 41)]].quantity));
      else message.setField(21, "1");
      message.setField(FIX::TransactTime());
    }
    session.send(message);
  }

 private:
  string figure(const string& asked) {
    string name = asked.substr(1, asked.find(':') - 1);
    const Order& order = orders[asked.substr(asked.find(':') + 1)];
    long filled = 0, cost = 0;
    for (const auto& each : order.fills) filled += each.second.size, cost += each.second.size * each.second.cents;
    if (name == "cl_ord_id") return order.clOrdId;
    if (name == "filled_qty") return std::to_string(filled);
    if (name == "unfilled_qty") return std::to_string(order.quantity - filled);
    if (name == "last_px") return dollars(order.lastCents);
    if (name == "avg_px") return dollars(double(cost) / filled);
    return order.displayed;
  }

  void book(const FIX::Message& report) {
    string id = get(report, 11), kind = get(report, 150), transType = get(report, 20);
    if (kind == "0") firstIds[id] = id;
    if (kind == "5") firstIds[id] = firstIds[get(report, 41)];
    if (!firstIds.count(id)) return;
    Order& order = orders[firstIds[id]];
    if (transType == "1" || kind == "H") {
      order.fills.erase(get(report, 19));
    } else if (kind == "1" || kind == "2" || kind == "F") {
      order.lastCents = std::lround(std::stod(get(report, 31)) * 100);
      order.fills[get(report, 17)] = {std::stol(get(report, 32)), order.lastCents};
    } else if (kind == "0" || kind == "5" || kind == "D") {
      order.clOrdId = id, order.quantity = std::stol(get(report, 38)), order.displayed = get(report, 44);
    }
  }

  void fromApp(const FIX::Message& message, const FIX::SessionID&) throw() override {
    std::lock_guard<std::mutex> lock(mutex);
    if (get(message.getHeader(), 35) == "8") book(message);
    processed = std::stoi(get(message.getHeader(), 34));
    changed.notify_all();
  }
  void onLogon(const FIX::SessionID&) override { setLoggedOn(true); }
  void onLogout(const FIX::SessionID&) override { setLoggedOn(false); }

  void setLoggedOn(bool now) {
    std::lock_guard<std::mutex> lock(mutex);
    loggedOn = now;
    changed.notify_all();
  }

  std::mutex mutex;
  std::condition_variable changed;
  std::map<string, Order> orders;
  std::map<string, string> firstIds;
  bool loggedOn = false;
  int processed = 0, ids = 0;
};

int main(int, char** arguments) {
  FIX::SessionSettings settings(arguments[1]);
  FIX::MemoryStoreFactory store;
  Oms oms;
  FIX::SocketInitiator initiator(oms, store, settings);
  initiator.start();
  for (string line; std::getline(std::cin, line);)
    oms.request(line, *FIX::Session::lookupSession(*settings.getSessions().begin()));
  initiator.stop(true);
}
