#include "takeover/replacements.hpp"

#include <rclcpp/experimental/executors/events_executor/events_executor.hpp>

#include "tactus_rclcpp/rclcpp_compat.hpp"
#include "takeover/takeover.hpp"

namespace tactus_rclcpp::detail {
namespace {

using Functions = ExecutorFunctions;
using StockEvents = rclcpp::experimental::executors::EventsExecutor;
using Stock = Functions::Stock;
using Node = Functions::Node;
using Group = Functions::Group;
using Groups = Functions::Groups;

constexpr const char* has_own_loop = "it has a loop of its own";

// Every executor that has work comes by here, so this is where one is found to be unfit.
bool change(Stock& stock, bool notify, const std::function<void(Registry&)>& edit) {
  if (Takeover* takeover = Takeover::of(stock)) return takeover->change(edit, notify);
  // Lyrical's EventsExecutor comes by too, and has had its warning when it was made.
  const bool is_known =
      dynamic_cast<Executor*>(&stock) != nullptr || dynamic_cast<StockEvents*>(&stock) != nullptr;
  if (!is_known) leave_to_rclcpp(stock, has_own_loop);
  return false;
}

void add_node(Stock& stock, Node node, bool notify) {
  if (change(stock, notify, [&](Registry& it) { it.add_node(node); })) return;
  original.add_node(stock, node, notify);
}

void remove_node(Stock& stock, Node node, bool notify) {
  if (change(stock, notify, [&](Registry& it) { it.remove_node(node); })) return;
  original.remove_node(stock, node, notify);
}

void add_group(Stock& stock, Group group, Node node, bool notify) {
  const auto add = [&](Registry& it) { it.add_group(group, node, GroupReason::user); };
  if (change(stock, notify, add)) return;
  original.add_group(stock, group, node, notify);
}

void remove_group(Stock& stock, Group group, bool notify) {
  const auto remove = [&](Registry& it) { it.remove_group(group, GroupReason::user); };
  if (!change(stock, notify, remove)) original.remove_group(stock, group, notify);
}

template <auto function, bool manual, bool automatic>
Groups groups(Stock& stock) {
  Takeover* takeover = Takeover::find(stock);
  auto found = takeover != nullptr ? takeover->groups(manual, automatic) : std::nullopt;
  return found ? std::move(*found) : (original.*function)(stock);
}

template <auto function, auto take_over, class... Arguments>
void spin(Stock& stock, Arguments... arguments) {
  Takeover* takeover = Takeover::of(stock);
  if (takeover != nullptr && (takeover->*take_over)(arguments...)) return;
  (original.*function)(stock, arguments...);
}

// rclcpp's loops on the virtual `spin_once_impl`, which a subclass may have overridden.
void static_spin(Stock& stock) {
  if (typeid(stock) != typeid(compat::StockStatic)) {
    return original.static_spin(stock);
  }
  spin<&Functions::static_spin, &Takeover::spin_until_cancelled>(stock);
}

// Every loop on rclcpp's wait set begins with this. Only that of a subclass can find a takeover.
void collect_entities(Stock& stock) {
  if (Takeover* takeover = Takeover::find(stock)) takeover->hand_back(has_own_loop);
  original.collect_entities(stock);
}

// The events executors keep their own nodes, queues and threads, in private members.
template <auto function, class... Arguments>
void make_events_executor(void* object, Arguments... arguments) {
  leave_to_rclcpp("an events executor",
                  "Tactus takes over only the single-, static- and "
                  "multi-threaded ones");
  (original.*function)(object, std::forward<Arguments>(arguments)...);
}

}  // namespace

ExecutorFunctions replacements() {
  return {
      .init = original.init,  // Its call only has the process decide early, and say what it did.
      .add_node = add_node,
      .remove_node = remove_node,
      .add_group = add_group,
      .remove_group = remove_group,
      .all_groups = groups<&Functions::all_groups, true, true>,
      .manual_groups = groups<&Functions::manual_groups, true, false>,
      .automatic_groups = groups<&Functions::automatic_groups, false, true>,
      .single_spin = spin<&Functions::single_spin, &Takeover::spin_until_cancelled>,
      .multi_spin = spin<&Functions::multi_spin, &Takeover::spin_until_cancelled>,
      .static_spin = static_spin,
      .spin_some = spin<&Functions::spin_some, &Takeover::spin_ready>,
      .static_spin_some = spin<&Functions::static_spin_some, &Takeover::spin_ready>,
      .spin_once = spin<&Functions::spin_once, &Takeover::spin_for_one>,
      .static_spin_once = spin<&Functions::static_spin_once, &Takeover::spin_for_one>,
      .collect_entities = collect_entities,
      .make_events = make_events_executor<&Functions::make_events>,
      .make_events_base = make_events_executor<&Functions::make_events_base>,
      .make_new_events = make_events_executor<&Functions::make_new_events>,
      .make_new_events_base = make_events_executor<&Functions::make_new_events_base>,
      .make_cbg = make_events_executor<&Functions::make_cbg>,
      .make_cbg_base = make_events_executor<&Functions::make_cbg_base>,
  };
}

}  // namespace tactus_rclcpp::detail
