// A native node for the Python tests. It does what lines on its input say, and tells on its output
// what it hears. Each command gets one line that begins with "=".

#include <iostream>
#include <map>
#include <sstream>
#include <std_msgs/msg/string.hpp>
#include <std_srvs/srv/set_bool.hpp>
#include <syncstream>
#include <tactus/ros.hpp>
#include <tactus/tactus.hpp>
#include <thread>

namespace {

using namespace std::chrono_literals;
using std::string;
using std_msgs::msg::String;
using std_srvs::srv::SetBool;

void tell(const string& line) { std::osyncstream(std::cout) << line << '\n' << std::flush; }

template <class T>
T next(std::istream& words) {
  T word{};
  words >> word;
  return word;
}

tactus::QoS read_qos(std::istream& words) {
  tactus::QoS qos(next<std::size_t>(words));
  for (string word; words >> word;)
    word == "best_effort" ? qos.best_effort() : qos.transient_local();
  return qos;
}

class Peer : public tactus::Node {
public:
  Peer() : Node("peer") {}

  string obey(std::istream& words) {
    const auto verb = next<string>(words);
    const auto name = next<string>(words);
    if (verb == "advertise") {
      publishers_[name] = create_publisher<String>(name, read_qos(words));
    } else if (verb == "subscribers") {
      return std::to_string(publishers_.at(name)->get_subscription_count());
    } else if (verb == "publish") {
      for (string word; words >> word;) publishers_.at(name)->publish(String().set__data(word));
    } else if (verb == "stream") {
      stream(name, next<std::size_t>(words));
    } else if (verb == "ticks") {
      return std::to_string(ticks_.at(name));
    } else if (verb == "subscribe") {
      kept_.push_back(create_subscription<String>(name, read_qos(words), [name](const String& it) {
        tell(name + " " + it.data.substr(0, it.data.find(' ')));
      }));
    } else if (verb == "poll") {
      polled_ = create_polling_subscription<String>(name, read_qos(words));
    } else if (verb == "read") {
      string all;
      for (const String& each : polled_->read()) all += each.data;
      return all;
    } else if (verb == "serve") {
      kept_.push_back(create_service<SetBool>(name, [](const SetBool::Request& request) {
        return SetBool::Response().set__success(!request.data).set__message("native");
      }));
    } else if (verb == "await") {
      client_ = create_client<SetBool>(name);
      return client_->wait_for_service(20s) ? "ready" : "absent";
    } else if (verb == "call") {
      return call(std::chrono::milliseconds(std::stoi(name)));
    } else {
      throw std::invalid_argument("unknown command " + verb);
    }
    return "";
  }

private:
  /// Publishes 0, 1, 2 and so on at 100 Hz, padded to `size`.
  void stream(const string& topic, std::size_t size) {
    kept_.push_back(create_timer(10ms, [size, out = publishers_.at(topic), &ticks = ticks_[topic]] {
      out->publish(String().set__data(std::to_string(ticks++) + string(size, ' ')));
    }));
  }

  string call(tactus::Duration timeout) {
    try {
      return client_->call(SetBool::Request(), timeout)->message;
    } catch (const tactus::ServiceError& error) {
      return error.what();
    }
  }

  std::map<string, std::atomic<int>> ticks_;
  std::map<string, std::shared_ptr<tactus::Publisher<String>>> publishers_;
  std::shared_ptr<tactus::PollingSubscription<String>> polled_;
  std::shared_ptr<tactus::Client<SetBool>> client_;
  std::vector<std::shared_ptr<void>> kept_;
};

}  // namespace

int main(int argc, char** argv) {
  tactus::ros::init(argc, argv);
  const auto peer = std::make_shared<Peer>();
  const std::jthread spinner([&] { tactus::spin(peer); });
  for (string line; std::getline(std::cin, line);) {
    std::istringstream words(line);
    tell("= " + peer->obey(words));
  }
  tactus::shutdown();
}
