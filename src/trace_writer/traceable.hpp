#pragma once

#include "scheduler/job_table.hpp"

namespace tactus::detail {

/// While it exists, the process's traces record the executor that `job_table` belongs to.
/// Any thread may create and destroy it, but not under the job table's or the dispatcher's lock.
class Traceable {
public:
  explicit Traceable(JobTable& job_table);
  ~Traceable();
  Traceable(const Traceable&) = delete;

private:
  JobTable& job_table_;
};

}  // namespace tactus::detail
