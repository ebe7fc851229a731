#include "program.hpp"

#include <CLI/CLI.hpp>
#include <iostream>
#include <stdexcept>

namespace bench {

int run_program(int argc, char** argv, const std::function<Figures(const Options&)>& run) {
  Options options;
  CLI::App app("Runs one workload on one executor. './dev bench --list' shows how it is called.");
  app.add_option("workload", options.workload)->required();
  app.add_option("--executor", options.executor);
  app.add_option("--threads", options.threads, "Of an executor that has several");
  app.add_option("--seconds", options.seconds, "How long to measure");
  app.add_option("--warm-up", options.warm_up, "Seconds to run before that");
  app.add_option("--turns", options.turns,
                 "Measure in this many slices, and await SIGCONT before each");
  app.add_flag("--dds", options.dds, "Turn intra-process delivery off");
  app.add_option("--silent", options.silent, "Subscriptions that get no message");
  app.add_option("--work", options.work_us, "independent: microseconds for each callback");
  app.add_option("--ring", options.ring, "independent: nodes that pass each message round");
  app.add_flag("--reentrant", options.reentrant, "independent: give each node a reentrant group");
  app.add_option("--bytes", options.bytes, "round-trip: the size of the message");
  app.add_option("--nodes", options.nodes, "nobleo: nodes to spread the topics over");
  app.add_option("--primes", options.primes, "autoware: the work limit");
  app.add_option("--work-scale", options.work_scale, "autoware: how often to do the work");
  app.add_flag("--flat-out", options.flat_out, "autoware: make all periods zero");
  app.add_flag("--tasks", options.tasks, "autoware, fusion: tasks instead of callbacks");
  app.add_option("--publisher", options.publishers, "topology: node, topic, bytes, period in us");
  app.add_option("--subscriber", options.subscribers, "topology: node, topic");
  try {
    app.parse(argc, argv);
    const char* separator = "{";
    for (const auto& [name, value] : run(options)) {
      std::cout << std::exchange(separator, ", ") << '"' << name << "\": " << value;
    }
    std::cout << "}\n";
    return 0;
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}

void refuse_workload(const Options& options) {
  throw std::invalid_argument("this program has no workload '" + options.workload + "'");
}

void refuse_executor(const Options& options) {
  throw std::invalid_argument("this program has no executor '" + options.executor + "'");
}

}  // namespace bench
