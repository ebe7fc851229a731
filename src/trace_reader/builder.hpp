#pragma once

#include <unordered_map>

#include "trace_reader/record.hpp"
#include "trace_reader/recording.hpp"

namespace tactus::recording {

/// Gathers the records of a trace, in any order.
class Builder {
public:
  /// Ignores records that it does not know. Throws std::domain_error for a known one that is wrong.
  void add(const Record& record);
  Recording finish(const Fields& header) &&;

private:
  using Indexes = std::unordered_map<std::int64_t, Index>;  // By id.

  void add_call(const Record& record);
  void add_message(std::vector<Message>& messages, const Fields& args, std::string_view from_key,
                   std::string_view to_key);
  void describe_callback(const Fields& args);
  void describe_pool(const Fields& args);
  void describe_chain(const Fields& args);
  // Each makes what an id stands for when it first meets the id.
  Index callback(std::int64_t id);
  Index pool(std::int64_t id);
  Index chain(std::int64_t id);
  Thread& thread(const Record& record);

  Recording recording_;
  Indexes callbacks_, pools_, chains_, threads_;
};

}  // namespace tactus::recording
