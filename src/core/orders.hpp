#pragma once

#include <algorithm>
#include <cstdint>
#include <tactus/order.hpp>

namespace tactus::detail {

struct Job;

/// The other built-in orders. They keep no state, so a job without a rival need not be ranked.
class StatelessOrder : public Order {
  // edf needs times only with deadlines or timers, for which the clock is read anyway.
  [[nodiscard]] bool uses_time() const noexcept override { return false; }
};

/// `orders::round_robin`. The major part of a rank is its round. Unlike other orders, this one is
/// also told by Core which jobs wait and when a call ends. Its core's lock guards it.
class RoundRobin final : public Order {
public:
  Rank rank(const Waiting& waiting) noexcept override {
    const auto kind = static_cast<std::uint64_t>(waiting.callback.kind);
    return {next_round(), static_cast<std::int64_t>(kind << 56U | waiting.creation)};
  }
  // A callback that its group held back starts with an old round, which must not turn time back.
  void started(Rank rank) noexcept override {
    round_ = std::max(round_, rank.major);
    is_between_rounds_ = rank.minor == after_round;
  }
  [[nodiscard]] const char* name() const noexcept override { return "round_robin"; }
  [[nodiscard]] bool uses_time() const noexcept override { return false; }
  [[nodiscard]] bool works_in_rounds() const noexcept override { return true; }

  [[nodiscard]] std::int64_t next_round() const noexcept { return round_ + 1; }

  /// Notes that `job` has been ranked for the next round.
  void note_joined(const Job& job) noexcept {
    if (joined_round_ != next_round()) {
      joined_round_ = next_round();
      only_joined_ = &job;
    } else if (only_joined_ != &job) {
      only_joined_ = nullptr;
    }
  }
  /// Whether a job other than `job` has been ranked for the next round.
  [[nodiscard]] bool others_joined(const Job& job) const noexcept {
    return joined_round_ == next_round() && only_joined_ != &job;
  }
  /// Makes the next round the current one, if any job has joined it.
  void close_round() noexcept { round_ = std::max(round_, joined_round_); }

  /// A rank in the next round, behind all that have been or will be given by kind and creation.
  Rank rank_at_end() noexcept { return {next_round(), ++last_at_end_}; }

  /// A rank behind the current round and before the next. If that gap has begun, it is in the next
  /// gap, so that jobs which release each other there cannot keep the next round from beginning.
  [[nodiscard]] Rank rank_between_rounds() const noexcept {
    return {is_between_rounds_ ? next_round() : round_, after_round};
  }

  /// Takes over the rounds of `other` where those are further on.
  void catch_up(const RoundRobin& other) noexcept {
    round_ = std::max(round_, other.round_);
    last_at_end_ = std::max(last_at_end_, other.last_at_end_);
    if (joined_round_ < other.joined_round_) {
      joined_round_ = other.joined_round_;
      only_joined_ = other.only_joined_;
    } else if (joined_round_ == other.joined_round_ && only_joined_ != other.only_joined_) {
      only_joined_ = nullptr;
    }
  }

private:
  static constexpr std::int64_t after_round = INT64_MAX;

  std::int64_t round_ = 0;
  bool is_between_rounds_ = false;
  std::int64_t joined_round_ = 0;     // The latest round that any job has joined.
  const Job* only_joined_ = nullptr;  // The one job in that round, or null for several.
  std::int64_t last_at_end_ = std::int64_t{1} << 62;
};

}  // namespace tactus::detail
