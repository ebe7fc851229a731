#include <tactus/tactus.hpp>

#include "support/real_nodes.hpp"
#include "support/way_of.hpp"

namespace tactus::test {
namespace {

struct Native {
  using Node = tactus::Node;
  using Group = CallbackGroup;
  using GroupType = CallbackGroupType;
  using Timer = tactus::Timer;
  using Executor = tactus::Executor;
  struct Message {
    int data = 0;
  };

  static Node::GroupPtr subscription_options(Node::GroupPtr group) { return group; }
  static void add_group(Executor& executor, const Node::GroupPtr& group, Node& /*node*/) {
    executor.add_callback_group(group);
  }
};

struct Call {
  using Request = int;
  using Response = int;
};

class NativeReply final : public AnyReply {
public:
  explicit NativeReply(Future<int> future) : future_(std::move(future)) {}

  std::optional<int> wait(Duration timeout) override {
    if (!future_.wait_for(timeout)) return {};
    return *future_.get();
  }
  FutureReturnCode spin_until_complete(AnyExecutor& executor, Duration timeout) override {
    return executor.extras().spin_until_future_complete(future_, timeout);
  }

private:
  Future<int> future_;
};

class NativeNode final : public NodeOf<Native> {
public:
  using NodeOf::NodeOf;

  std::optional<std::uint64_t> overwritten(const Handle& subscription) override {
    return static_cast<Subscription<Message>*>(subscription.get())->overwritten();
  }
  Handle serve(const std::string& service, std::function<int(int)> callback,
               const Handle& group) override {
    return node_->create_service<Call>(private_name(service), std::move(callback), group_in(group));
  }
  Ask client(const std::string& service, const Handle& group) override {
    return
        [client = node_->create_client<Call>(private_name(service), group_in(group))](int number) {
          return std::make_shared<NativeReply>(client->async_send_request(number));
        };
  }
  void spin() override { tactus::spin(node_); }
  void spin_some() override { tactus::spin_some(node_); }
};

class NativeWay final : public Way {
public:
  NativeWay() { tactus::init(); }
  // The drop-in's executors also end at a native shutdown.
  ~NativeWay() override { tactus::init(); }

  std::shared_ptr<AnyNode> node(const std::string& name, bool /*intra_process*/) override {
    return std::make_shared<NativeNode>(std::make_shared<Node>(name));
  }
  std::unique_ptr<AnyExecutor> executor(Preset preset, std::size_t threads) override {
    std::unique_ptr<Executor> real;
    if (preset == Preset::single) real = std::make_unique<SingleThreadedExecutor>();
    if (preset == Preset::fixed) real = std::make_unique<StaticSingleThreadedExecutor>();
    if (preset == Preset::multi) real = std::make_unique<MultiThreadedExecutor>(threads);
    if (preset == Preset::events) real = std::make_unique<EventsExecutor>();
    return std::make_unique<ExecutorOf<Native>>(std::move(real));
  }
  void shutdown() override { tactus::shutdown(); }
};

}  // namespace

std::shared_ptr<Node> native_node_of(AnyNode& node) { return NativeNode::inside(node); }

std::unique_ptr<Way> open_native() { return std::make_unique<NativeWay>(); }

#ifndef TACTUS_TEST_DROPIN
std::unique_ptr<Way> open_dropin() { return nullptr; }
#endif

}  // namespace tactus::test

#ifdef __SANITIZE_THREAD__
// Else each test would wait a second for the thread that waits for signals.
extern "C" const char* __tsan_default_options() { return "atexit_sleep_ms=0"; }
#endif
