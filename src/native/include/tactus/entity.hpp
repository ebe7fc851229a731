#pragma once

#include <memory>

namespace tactus {

/// Decides which callbacks may overlap. Nodes make them; executors and entities take them.
class CallbackGroup;

enum class CallbackGroupType {
  MutuallyExclusive,  ///< No two of its callbacks overlap.
  Reentrant,          ///< They may, each also with itself.
};

namespace detail {
class Source;
class Membership;
using Wiring = Membership;  // Its name in version 1.0.
}  // namespace detail

/// A subscription, timer, guard condition, service or client. It works while someone holds it.
///
/// Its destructor returns when its callback neither runs nor can start, so hold no lock that the
/// callback takes. It does not wait for the calling callback, nor for one that waits for it.
class Entity {
public:
  virtual ~Entity();
  Entity(const Entity&) = delete;
  Entity& operator=(const Entity&) = delete;

protected:
  Entity(std::shared_ptr<CallbackGroup> group, std::shared_ptr<detail::Source> source);

  template <class Inside>
  [[nodiscard]] Inside& inside() const noexcept {
    return static_cast<Inside&>(*source_);
  }
  bool has_callback_ = true;

private:
  friend class detail::Membership;
  std::shared_ptr<CallbackGroup> group_;
  std::shared_ptr<detail::Source> source_;
};

}  // namespace tactus
