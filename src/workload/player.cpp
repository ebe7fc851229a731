#include "workload/player.hpp"

namespace tactus::workload {

template <class Receive>
void Player::play(Receive receive) {
  ++begun_;
  Call call(actor_);
  receive(call);
  if (call.work()) {
    for (const Transport::Send& send : outputs_) {
      try {
        send(call);
      } catch (const QueueFull&) {  // NOLINT(bugprone-empty-catch): receivers count the gap.
      }
    }
    call.finish();
  }
  if (call.is_last()) stop();
  ++ended_;
}

Player::Player(Actor& actor, Node& node, const Node::GroupPtr& group, Transport& transport)
    : actor_(actor) {
  const CallbackSpec& spec = actor.spec;
  const auto output = [&](std::size_t index) {
    return Transport::Output{index, actor.size_of(index)};
  };
  for (const TopicEnd& end : spec.publish) {
    outputs_.push_back(transport.publisher(node, end, output(outputs_.size())));
  }
  if (spec.call || spec.info.kind == CallbackKind::service ||
      spec.info.kind == CallbackKind::task) {
    throw std::invalid_argument("services and tasks cannot be run yet");
  }
  if (spec.info.kind == CallbackKind::timer) {
    timer_ = node.create_wall_timer(spec.info.period, [this] { play([](Call&) {}); }, group);
    timer_->cancel();
  } else {
    endpoint_ = transport.subscription(node, spec.inputs.front(), group, [this](Bytes message) {
      play([&](Call& call) { call.receive(0, message); });
    });
  }
}

void Player::start(TimePoint start) {
  if (!actor_.timer || actor_.timer->due() > actor_.end) return;
  ticks_ = true;
  timer_->reset_at(start + actor_.spec.offset + actor_.spec.info.period);
}

void Player::stop() {
  timer_->cancel();
  ticks_ = false;
}

}  // namespace tactus::workload
