#include "comparison.hpp"

#include <rclcpp/utilities.hpp>

#include "interpreter.hpp"

namespace differential {

void start_ros() {
  const char* arguments[] = {"tactus-differential",   "--ros-args",  "--disable-external-lib-logs",
                             "--disable-rosout-logs", "--log-level", "error"};
  rclcpp::init(static_cast<int>(std::size(arguments)), arguments, rclcpp::InitOptions(),
               rclcpp::SignalHandlerOptions::None);
  // The middleware's participant lives only as long as there is a node.
  const auto node =
      std::make_shared<rclcpp::Node::SharedPtr>(std::make_shared<rclcpp::Node>("idle"));
  rclcpp::contexts::get_global_default_context()->add_pre_shutdown_callback(
      [node] { node->reset(); });
}

void stop_ros() { rclcpp::shutdown(); }

Verdict compare(const Trial& trial, const std::function<void(const std::string&)>& starting) {
  // Trials of one program on several executors share the reference run.
  static std::string known_program;
  static Reference reference;
  Verdict verdict;
  std::string where;
  const auto run_on = [&](const std::string& executor) {
    Interpreter interpreter(executor, reference, trial.patience);
    verdict.steps_taken = interpreter.run(trial.program, [&](const std::string& step) {
      where = "on " + executor + ", at " + step;
      starting(where);
    });
  };
  try {
    if (const std::string text = to_text(trial.program); text.empty() || text != known_program) {
      known_program.clear();
      reference = {};
      run_on("reference");
      known_program = text;
    }
    run_on(trial.executor);
    for (const auto& [list, values] : reference.checkpoints.back()) verdict.values += values.size();
  } catch (const std::exception& error) {
    verdict.difference = where + ":\n" + error.what();
  }
  return verdict;
}

}  // namespace differential
