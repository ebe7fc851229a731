#include <fmt/format.h>

#include <cmath>
#include <tactus/node.hpp>
#include <tactus/virtual_time.hpp>

#include "dispatch/simulation.hpp"
#include "native/bridge.hpp"
#include "native/driven_clock.hpp"
#include "native/executor/membership.hpp"

namespace tactus {
namespace {

bool has_empty_part(const std::string& path) {
  return path.ends_with('/') || path.find("//") != std::string::npos;
}

std::string join(const std::string& folder, const std::string& name) {
  return folder == "/" ? "/" + name : folder + "/" + name;
}

constinit std::atomic<detail::Bridge> the_bridge{nullptr};

}  // namespace

void detail::install(Bridge bridge) noexcept { the_bridge = bridge; }

Node::Node(const std::string& name, const std::string& name_space)
    : name_(name),
      namespace_(name_space.starts_with('/') ? name_space : "/" + name_space),
      full_name_(join(namespace_, name_)) {
  if (name.empty() || name.find('/') != std::string::npos) {
    throw std::invalid_argument(fmt::format(
        "'{}' is no node name: it must not be empty, and a '/' belongs in the namespace", name));
  }
  if (has_empty_part(full_name_)) {
    throw std::invalid_argument(fmt::format("the namespace '{}' has an empty part", name_space));
  }
  if (const detail::Bridge bridge = the_bridge; bridge && detail::Simulation::active() == nullptr) {
    link_ = bridge(name_, namespace_);
  }
  if (link_ != nullptr) {
    name_ = link_->name();
    namespace_ = link_->name_space();
    full_name_ = join(namespace_, name_);
  }
  default_group_ = create_callback_group(CallbackGroupType::MutuallyExclusive);
}

Node::~Node() { detail::Membership::forget(*this); }

std::string Node::resolve(const std::string& name) const {
  if (link_ != nullptr) return link_->resolve(name, false);
  std::string full = name.starts_with('/')                   ? name
                     : name == "~" || name.starts_with("~/") ? full_name_ + name.substr(1)
                                                             : join(namespace_, name);
  if (has_empty_part(full)) {
    throw std::invalid_argument(
        fmt::format("node '{}': the name '{}' is empty or has an empty part", full_name_, name));
  }
  return full;
}

Duration Node::now() const {
  if (link_ == nullptr) return tactus::now().time_since_epoch();
  if (const auto clock = link_->clock()) return clock->now().time_since_epoch();
  return std::chrono::system_clock::now().time_since_epoch();
}

Node::GroupPtr Node::create_callback_group(CallbackGroupType type, bool add_with_node) {
  return detail::Membership::make_group(*this, type == CallbackGroupType::MutuallyExclusive,
                                        add_with_node);
}

Duration Node::checked(std::chrono::duration<long double, std::nano> period) const {
  if (!(period.count() >= 0 && period <= Duration::max())) {
    throw std::invalid_argument(
        fmt::format("node '{}': a timer's period must lie between 0 and 292 years, but is {} ns",
                    full_name_, period.count()));
  }
  return Duration(std::llround(period.count()));
}

}  // namespace tactus
