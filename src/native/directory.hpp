#pragma once

#include <memory>
#include <string>
#include <unordered_map>

#include "os/mutex.hpp"

namespace tactus::detail {

/// The process's objects of one kind by name, held weakly. Any thread may call.
template <class T>
class Directory {
public:
  template <class... Arguments>
  static std::shared_ptr<T> find_or_make(const std::string& name, const Arguments&... arguments) {
    const os::Guard guard(instance().mutex_);
    std::weak_ptr<T>& entry = instance().entries_[name];
    std::shared_ptr<T> found = entry.lock();
    if (found == nullptr) entry = found = std::make_shared<T>(name, arguments...);
    return found;
  }

  /// For T's destructor. The name may have a new owner by then.
  static void forget(const std::string& name) {
    const os::Guard guard(instance().mutex_);
    const auto entry = instance().entries_.find(name);
    if (entry != instance().entries_.end() && entry->second.expired()) {
      instance().entries_.erase(entry);
    }
  }

private:
  static Directory& instance() { return os::process_wide<Directory>(); }

  os::Mutex mutex_;
  std::unordered_map<std::string, std::weak_ptr<T>> entries_;
};

}  // namespace tactus::detail
