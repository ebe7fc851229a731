#pragma once

#include <tactus/entity.hpp>

namespace tactus {

/// Has a callback run, or a wait set wake, on request. Any thread may call.
class GuardCondition : public Entity {
public:
  using SharedPtr = std::shared_ptr<GuardCondition>;

  /// Triggers that come before the call has begun count as one.
  void trigger();

private:
  friend class Node;
  using Entity::Entity;
};

}  // namespace tactus
