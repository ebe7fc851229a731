#include "analysis/links.hpp"

namespace tactus::analysis {
namespace {

using recording::Call;

class LinkFinder {
public:
  explicit LinkFinder(Observation& seen) : seen_(seen), working_(seen.callbacks.size()) {
    for (Id id = 0; id < working_.size(); ++id) {
      if (seen_.sender_of(id) != id) continue;
      for (const SeenCall* each : seen.working_calls(id)) working_[id].push_back(each->call);
    }
  }

  void sort_calls(Id id) {
    SeenCallback& callback = seen_.callbacks[id];
    const bool is_periodic = seen_.trace.callbacks[id].info.period > Duration::zero();
    std::map<Id, Calls> by_sender;
    for (const SeenCall& each : callback.calls) {
      const bool has_cause = !is_periodic && each.call->cause != recording::none;
      (has_cause ? by_sender[seen_.sender_of(each.call->cause)] : callback.without_link)
          .push_back(each.call);
    }
    Duration from = Duration::max();  // Since when all regular senders were traced,
    Duration to = Duration::min();    // and until when.
    for (auto& [sender, calls] : by_sender) {
      Link& link = callback.links.emplace_back(Link{sender, std::move(calls)});
      seen_.callbacks[sender].receivers.push_back(id);
      measure(link, id);
      if (!link.is_regular) continue;
      from = std::min(from, working_[sender].front()->start);
      to = std::max(to, working_[sender].back()->end + Duration(link.transport));
    }
    // The traces of a robot's processes begin and end at different times, so such a call has had
    // a sender like any other.
    const auto is_outside = [&](const Call* call) {
      return call->release < from || call->release > to;
    };
    if (from <= to &&
        (seen_.trace.processes.size() > 1 || seen_.trace.skipped > Duration::zero())) {
      std::erase_if(callback.without_link, is_outside);
    }
  }

  // A depth-first search, from the callbacks that need no sender.
  void break_loops() {
    std::vector<std::vector<std::pair<Link*, Id>>> receivers(working_.size());
    Ids roots;
    for (Id id = 0; id < working_.size(); ++id) {
      for (Link& link : seen_.callbacks[id].links) {
        receivers[link.sender].emplace_back(&link, seen_.sender_of(id));
      }
      if (!seen_.callbacks[id].without_link.empty()) roots.push_back(seen_.sender_of(id));
    }
    for (Id id = 0; id < working_.size(); ++id) roots.push_back(id);
    enum class State { unseen, open, done };
    std::vector<State> states(working_.size());
    for (const Id root : roots) {
      for (Ids path(states[root] == State::unseen ? 1 : 0, root); !path.empty();) {
        const Id id = path.back();
        states[id] = receivers[id].empty() ? State::done : State::open;
        if (receivers[id].empty()) {
          path.pop_back();
          continue;
        }
        const auto [link, receiver] = receivers[id].back();
        receivers[id].pop_back();
        if (states[receiver] == State::unseen) path.push_back(receiver);
        if (states[receiver] != State::open) continue;
        link->closes_loop = true;
        link->is_regular = false;
      }
    }
  }

private:
  static std::pair<Duration, const Call*> place_of(const Call* call) { return {call->start, call}; }

  void measure(Link& link, Id receiver) const {
    const Calls& senders = working_[link.sender];
    std::map<Ticks, Ticks> released;  // By the number of the sender's call.
    Ticks unknown = 0;
    for (const Call* call : link.calls) {
      if (!call->sender) {
        ++unknown;
        continue;
      }
      const Call& sender = seen_.trace[call->sender];
      const auto found = std::ranges::lower_bound(senders, place_of(&sender), {}, place_of);
      link.per_call = std::max(link.per_call, ++released[found - senders.begin()]);
      link.transport = std::max(link.transport, (call->release - sender.end).count());
    }
    const Ticks count = link.chances = std::max<Ticks>(1, std::ssize(senders));
    if (released.empty() || static_cast<Ticks>(link.calls.size()) > times(count, link.per_call)) {
      return;
    }
    // A receiver may have begun late or ended early.
    const Ticks span = released.rbegin()->first - released.begin()->first + 1;
    const Ticks sent = static_cast<Ticks>(released.size()) + unknown;
    const auto is_most_of = [](Ticks part, Ticks whole) { return 5 * part >= 4 * whole; };
    if (2 * span < count) return;
    link.is_regular =
        is_most_of(sent, span) || is_most_of(sent + lost(link, receiver, released), span);
    if (link.is_regular || unknown > 0 || released.size() < 3) return;
    Ticks every = unbounded;
    for (auto next = std::next(released.begin()); next != released.end(); ++next) {
      every = std::min(every, next->first - std::prev(next)->first);
    }
    link.is_regular = is_most_of(times(sent, every), span);
    if (link.is_regular) link.every = every;
  }

  // The sender's calls that released nothing, but during which the receiver was waiting: their
  // messages can have overwritten others.
  [[nodiscard]] Ticks lost(const Link& link, Id receiver,
                           const std::map<Ticks, Ticks>& released) const {
    constexpr Ticks most_for_each = 20;  // Keeps the time linear in the number of calls.
    const Ticks first = released.begin()->first;
    const Ticks last = released.rbegin()->first;
    if (last - first > most_for_each * static_cast<Ticks>(released.size())) return 0;
    const std::vector<SeenCall>& calls = seen_.callbacks[receiver].calls;
    Ticks count = 0;
    for (Ticks number = first; number < last; ++number) {
      const Call& sender = *working_[link.sender][number];
      const auto next = std::ranges::lower_bound(calls, sender.start, {},
                                                 [](const SeenCall& it) { return it.call->start; });
      const bool was_waiting =
          next != calls.end() && next->call->release <= sender.end + Duration(link.transport);
      if (was_waiting && !released.contains(number)) ++count;
    }
    return count;
  }

  Observation& seen_;
  std::vector<Calls> working_;  // By sender: its calls that could send, by their start.
};

}  // namespace

void find_links(Observation& seen) {
  LinkFinder finder(seen);
  for (Id id = 0; id < seen.callbacks.size(); ++id) finder.sort_calls(id);
  finder.break_loops();
}

}  // namespace tactus::analysis
