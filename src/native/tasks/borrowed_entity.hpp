#pragma once

#include "native/executor/membership.hpp"

namespace tactus::detail {

/// An entity that is out of its group, for as long as a sequence or a wait set runs it.
class BorrowedEntity {
public:
  /// Returns its source, which keeps it borrowed. Throws if it is null or borrowed already.
  static std::shared_ptr<Source> source_of(const std::shared_ptr<Entity>& entity) {
    const auto borrowed = std::make_shared<BorrowedEntity>(entity);
    return {borrowed, Membership::source_of(*entity).get()};
  }

  explicit BorrowedEntity(std::shared_ptr<Entity> entity) : entity_(std::move(entity)) {
    if (entity_ == nullptr) throw std::invalid_argument("the entity is null");
    if (!Membership::leave_group(*entity_)) {
      throw std::runtime_error("[" + to_string(*Membership::source_of(*entity_)->traits.info) +
                               "] is already in a sequence or a wait set");
    }
  }
  ~BorrowedEntity() {
    if (entity_.use_count() > 1) Membership::join_group(*entity_);
  }
  BorrowedEntity(const BorrowedEntity&) = delete;

private:
  std::shared_ptr<Entity> entity_;
};

}  // namespace tactus::detail
