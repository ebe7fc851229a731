#pragma once

// What every benchmark program shares: its options, and the line of JSON that run.py reads.

#include <chrono>
#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <tuple>
#include <vector>

namespace bench {

using namespace std::chrono_literals;
using Duration = std::chrono::nanoseconds;
using Figures = std::map<std::string, double>;

struct Options {
  std::string workload;
  std::string executor = "single";
  std::size_t threads = 2;
  double seconds = 1;
  double warm_up = 0.2;
  int turns = 0;
  bool dds = false;
  int silent = 0;
  int work_us = 0;
  int ring = 1;
  bool reentrant = false;
  std::size_t bytes = 64;
  int nodes = 10;
  std::uint64_t primes = 0;
  int work_scale = 1;
  bool flat_out = false;
  bool tasks = false;
  std::vector<std::tuple<std::string, std::string, std::size_t, std::int64_t>> publishers;
  std::vector<std::tuple<std::string, std::string>> subscribers;
};

/// The exit status with which a program asks run.py to leave it out, with the reason on stderr.
inline constexpr int not_possible_here = 77;

/// Reads the options, runs the workload once and prints its figures. Returns the exit status.
int run_program(int argc, char** argv, const std::function<Figures(const Options&)>& run);

[[noreturn]] void refuse_workload(const Options& options);
[[noreturn]] void refuse_executor(const Options& options);

}  // namespace bench
