#pragma once

#include <functional>

#include "tasks/task_plan.hpp"

namespace tactus::detail {

/// Fires when each input has a message whose stamp is within a tolerance of all the others, and
/// has each input show just that one. It takes the earliest such set, whatever the order of
/// arrival, and forgets all with older stamps.
class StampMatch final : public Trigger {
public:
  using StampOf = std::function<Duration(const void* message)>;

  explicit StampMatch(Duration tolerance) : tolerance_(tolerance) {}
  void add(Input& input, StampOf stamp_of);

  [[nodiscard]] std::vector<Source*> sources() const override;
  bool fires(ReleaseCause cause) override;
  [[nodiscard]] bool selects_messages() const override { return true; }

private:
  struct Candidate {
    Duration stamp;
    std::uint64_t arrival;
    Message message;
  };
  struct Stream {
    Input* input;
    StampOf stamp_of;
    std::vector<Candidate> candidates{};  // By stamp; at most the input's depth.
    std::size_t chosen = 0;
    Message shown{};
  };

  void collect(Stream& stream);
  bool choose();

  const Duration tolerance_;
  std::vector<Stream> streams_;
  std::uint64_t arrivals_ = 0;
};

}  // namespace tactus::detail
