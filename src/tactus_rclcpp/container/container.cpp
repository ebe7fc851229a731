// The component container: rclcpp's manager, and so its protocol, on our executors.

#include <fmt/format.h>
#include <getopt.h>

#include <algorithm>
#include <array>
#include <future>
#include <list>
#include <rclcpp_components/component_manager.hpp>
#include <tactus_rclcpp/executors.hpp>

#include "tactus_rclcpp/registry.hpp"

namespace {

using tactus_rclcpp::Executor;

constexpr const char* usage = R"(Usage: component_container [OPTION]... [--ros-args ...]

  --executor-type TYPE  single-threaded (the default), static-single-threaded, multi-threaded,
                        events, or events-cbg (several threads, in the order of arrival)
  --threads N           threads of the types that have several; the default is one for each core
  --isolated            one executor, on a thread of its own, for each component
  --schedule FILE       as the environment variable TACTUS_SCHEDULE

The parameters executor_type, thread_num and isolated do the same as the first three.
)";

struct Settings {
  std::string type = "single-threaded";
  std::size_t threads = 0;
  bool isolated = false;
  std::string schedule;
  bool help = false;
};

Settings parse_flags(std::vector<std::string> arguments) {
  const std::array<option, 7> flags{{{"executor-type", required_argument, nullptr, 'e'},
                                     {"threads", required_argument, nullptr, 't'},
                                     {"isolated", no_argument, nullptr, 'i'},
                                     {"schedule", required_argument, nullptr, 's'},
                                     {"use_multi_threaded_executor", no_argument, nullptr, 'm'},
                                     {"help", no_argument, nullptr, 'h'}}};
  std::vector<char*> words(arguments.size() + 1);
  std::ranges::transform(arguments, words.begin(), [](std::string& it) { return it.data(); });
  const int count = static_cast<int>(arguments.size());
  Settings settings;
  for (int flag = 0; (flag = getopt_long(count, words.data(), "", flags.data(), nullptr)) != -1;) {
    if (flag == 'e') settings.type = optarg;
    if (flag == 'm') settings.type = "multi-threaded";
    if (flag == 'i') settings.isolated = true;
    if (flag == 's') settings.schedule = optarg;
    if (flag == 'h') settings.help = true;
    if (flag == '?') throw std::invalid_argument("see --help");
    if (flag == 't') {
      char* end = nullptr;
      const long threads = std::strtol(optarg, &end, 10);
      if (*end != '\0' || threads < 1) {
        throw std::invalid_argument(fmt::format("--threads needs a count, not '{}'", optarg));
      }
      settings.threads = threads;
    }
  }
  if (optind < count) {
    throw std::invalid_argument(fmt::format("unexpected argument '{}'; see --help", words[optind]));
  }
  return settings;
}

std::shared_ptr<Executor> make_executor(const Settings& settings) {
  using namespace tactus_rclcpp;
  const rclcpp::ExecutorOptions options;
  const std::string& type = settings.type;
  if (type == "single-threaded") return SingleThreadedExecutor::make_shared();
  if (type == "static-single-threaded") return StaticSingleThreadedExecutor::make_shared();
  if (type == "multi-threaded")
    return MultiThreadedExecutor::make_shared(options, settings.threads);
  if (type == "events") return EventsExecutor::make_shared();
  if (type == "events-cbg") {
    return Executor::make_shared(options, settings.threads, tactus::orders::fifo);
  }
  throw std::invalid_argument(fmt::format("unknown executor type '{}'; see --help", type));
}

class Container : public rclcpp_components::ComponentManager {
public:
  explicit Container(Settings flags) : settings_(std::move(flags)) {
    rcl_interfaces::msg::ParameterDescriptor fixed;
    fixed.read_only = true;
    settings_.type = declare_parameter("executor_type", settings_.type, fixed);
    settings_.isolated = declare_parameter("isolated", settings_.isolated, fixed);
    if (settings_.threads == 0) settings_.threads = get_parameter("thread_num").as_int();

    main_ = make_executor(settings_);  // Bad settings show now, not with the first component.
    if (settings_.isolated) {
      main_ = Executor::make_shared();
      main_->set_schedule({});
    }
  }

  ~Container() override {
    for (const auto& [id, wrapper] : node_wrappers_) stopper_of(id)();
  }

  /// Returns after shutdown. Throws what a callback threw.
  void spin() {
    main_->add_node(get_node_base_interface());
    main_->spin();
    const std::lock_guard guard(failure_mutex_);
    if (failure_) std::rethrow_exception(failure_);
  }

private:
  struct Isolated {
    std::shared_ptr<Executor> executor;
    std::shared_future<void> spin;
  };

  void add_node_to_executor(std::uint64_t id) override {
    const auto node = node_wrappers_.at(id).get_node_base_interface();
    try {
      const auto executor = settings_.isolated ? make_executor(settings_) : main_;
      executor->add_node(node);
      if (!settings_.isolated) return;
      isolated_[id] = {
          executor, std::async(std::launch::async, [this, &it = *executor] { spin_isolated(it); })};
    } catch (const std::exception& error) {
      node_wrappers_.erase(id);
      throw rclcpp_components::ComponentManagerException(error.what());
    }
  }

  void spin_isolated(Executor& executor) {
    try {
      executor.spin();
    } catch (...) {
      const std::lock_guard guard(failure_mutex_);
      failure_ = std::current_exception();
      main_->cancel();
    }
  }

  /// What it returns takes the component off its executor, and waits for its callbacks.
  std::function<void()> stopper_of(std::uint64_t id) {
    const auto node = node_wrappers_.at(id).get_node_base_interface();
    // The component is destroyed next, so not even a shutdown may cut the wait short.
    if (!settings_.isolated) {
      return [this, node] { tactus_rclcpp::detail::Registry::of(*main_).remove_node(node, true); };
    }
    return [node, isolated = isolated_.extract(id).mapped()] {
      isolated.executor->cancel();
      isolated.spin.wait();
      isolated.executor->remove_node(node);
    };
  }

  // As a rule the component is destroyed before the reply. But its callback may be slow, or be
  // waiting for this very reply; then it is destroyed when that has ended.
  void remove_node_from_executor(std::uint64_t id) override {
    const auto stopped = std::async(std::launch::async, stopper_of(id)).share();
    const auto is_ready = [](const auto& future, std::chrono::milliseconds patience) {
      return future.wait_for(patience) == std::future_status::ready;
    };
    std::erase_if(farewells_, [&](const auto& farewell) { return is_ready(farewell, {}); });
    if (is_ready(stopped, std::chrono::milliseconds(500))) return;
    const auto destroy = [](auto callbacks_ended, auto /*component*/) { callbacks_ended.wait(); };
    farewells_.push_back(
        std::async(std::launch::async, destroy, stopped, std::exchange(node_wrappers_.at(id), {})));
  }

  Settings settings_;
  std::shared_ptr<Executor> main_;
  std::mutex failure_mutex_;
  std::exception_ptr failure_;
  std::map<std::uint64_t, Isolated> isolated_;
  std::list<std::future<void>> farewells_;
};

int fail(int status, const std::exception& error) {
  fmt::print(stderr, "component_container: {}\n", error.what());
  rclcpp::shutdown();
  return status;
}

}  // namespace

int main(int argc, char** argv) {
  std::shared_ptr<Container> container;
  try {
    const Settings flags = parse_flags(rclcpp::init_and_remove_ros_arguments(argc, argv));
    if (flags.help) {
      fmt::print("{}", usage);
      return 0;
    }
    if (!flags.schedule.empty()) setenv("TACTUS_SCHEDULE", flags.schedule.c_str(), 1);
    container = std::make_shared<Container>(flags);
  } catch (const std::exception& error) {
    return fail(2, error);
  }
  try {
    container->spin();
  } catch (const std::exception& error) {
    return fail(1, error);
  }
  rclcpp::shutdown();
  return 0;
}
