#include "workload/native_binding.hpp"

#include "dispatch/simulation.hpp"

namespace tactus::workload {

template <class Receive>
void NativeBinding::run_call(Receive receive, Transport::Buffer* reply) {
  ++begun_;
  Call call(synthetic_);
  receive(call);
  const bool works = call.work();
  if (works) {
    for (std::size_t i = 0; i < outputs_.size(); ++i) {
      if (call.sends(i)) outputs_[i](call);
    }
    if (reply != nullptr) {
      reply->resize(synthetic_.size_of(synthetic_.reply_output()));
      call.write(synthetic_.reply_output(), *reply);
    }
    call.finish();
  }
  // Held outputs are only out when the next period begins.
  if (call.is_last() && !(works && holds_outputs())) stop();
  ++ended_;
}

class NativeBinding::BoundTask final : public Task {
public:
  BoundTask(NativeBinding& binding, Node& node, const Node::GroupPtr& group)
      : Task(node, binding.synthetic_.spec.info.name, group), binding_(binding) {}

  void execute() override {
    binding_.run_call([this](Call& call) {
      for (std::size_t i = 0; i < binding_.inputs_.size(); ++i) {
        binding_.inputs_[i].take(call, i, i >= binding_.synthetic_.spec.inputs.size());
      }
    });
  }

private:
  NativeBinding& binding_;
};

NativeBinding::NativeBinding(SyntheticCallback& synthetic, Node& node, const Node::GroupPtr& group,
                             Executor& executor, Transport& transport)
    : synthetic_(synthetic), executor_(executor) {
  const CallbackSpec& spec = synthetic.spec;
  if (spec.info.kind == CallbackKind::task) task_ = std::make_shared<BoundTask>(*this, node, group);
  add_outputs(node, group, transport);
  const auto receive = [this](Bytes message, Transport::Buffer* reply = nullptr) {
    run_call([&](Call& call) { call.receive(0, message); }, reply);
  };
  if (task_ != nullptr) {
    add_task_inputs(node, transport);
  } else if (spec.info.kind == CallbackKind::timer) {
    timer_ = node.create_wall_timer(spec.info.period, [this] { run_call([](Call&) {}); }, group);
    timer_->cancel();
  } else if (spec.info.kind == CallbackKind::service) {
    endpoint_ =
        transport.server(node, spec.info.name, group,
                         [receive](Bytes request, auto& reply) { receive(request, &reply); });
  } else {
    endpoint_ = transport.subscription(node, spec.inputs.front(), group, receive);
  }
}

void NativeBinding::add_outputs(Node& node, const Node::GroupPtr& group, Transport& transport) {
  for (const TopicEnd& end : synthetic_.spec.publish) {
    const Transport::Output output{synthetic_, outputs_.size()};
    outputs_.push_back(holds_outputs() ? transport.held_publisher(node, *task_, end, output)
                                       : transport.publisher(node, end, output));
    detail::Simulation* simulation = detail::Simulation::active();
    if (simulation == nullptr || end.transport == Duration::zero()) continue;
    outputs_.back() = [simulation, send = outputs_.back(), time = end.transport](Call& call) {
      simulation->set_transport(time);
      send(call);
      simulation->set_transport({});
    };
  }
  if (!synthetic_.spec.call) return;
  const auto replied = [this](Bytes reply) {
    ++begun_;
    synthetic_.replied(reply);
    ++ended_;
  };
  outputs_.push_back(transport.client(node, *synthetic_.spec.call, group,
                                      {synthetic_, synthetic_.request_output()}, replied));
}

void NativeBinding::add_task_inputs(Node& node, Transport& transport) {
  const CallbackSpec& spec = synthetic_.spec;
  std::vector<detail::StampedInput> to_match;
  for (const TopicEnd& end : spec.inputs) {
    const Transport::Polled& input = inputs_.emplace_back(transport.polled(node, end));
    if (spec.trigger == TaskTrigger::matching_stamps) {
      to_match.push_back(input.stamped);
    } else {
      task_->triggered_by(input.subscription);
    }
  }
  if (!to_match.empty()) task_->triggered_by_match(spec.tolerance, to_match);
  for (const TopicEnd& end : spec.reads) {
    task_->reads(inputs_.emplace_back(transport.polled(node, end)).subscription);
  }
  if (spec.trigger == TaskTrigger::all) {
    executor_.add(task_, [triggers = std::span(inputs_).first(spec.inputs.size())] {
      return std::ranges::all_of(triggers, [](const auto& input) { return input.has_message(); });
    });
  } else if (spec.trigger != TaskTrigger::period) {
    executor_.add(task_);
  }
}

void NativeBinding::start(TimePoint start) {
  if (!synthetic_.timer || synthetic_.timer->due() > synthetic_.end) return;
  const CallbackSpec& spec = synthetic_.spec;
  ticks_ = true;
  if (timer_ != nullptr) return timer_->reset_at(start + spec.offset + spec.info.period);
  if (spec.let == LogicalTime::none) return executor_.add(task_, spec.info.period);
  tactus::LogicalTime timing(spec.info.period);
  if (spec.logical_deadline != forever) timing.deadline = spec.logical_deadline;
  timing.hold_outputs = holds_outputs();
  executor_.add(task_, timing);
}

void NativeBinding::stop() {
  if (!ticks_.exchange(false)) return;
  if (timer_ != nullptr) return timer_->cancel();
  executor_.remove(task_);
}

}  // namespace tactus::workload
