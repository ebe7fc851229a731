#include "worker.hpp"

#include <fmt/format.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstring>
#include <filesystem>
#include <optional>
#include <sstream>
#include <system_error>
#include <utility>

namespace differential {
namespace {

using namespace std::chrono_literals;

// A message is its length and its text. The child's begin with one of these.
constexpr char progress = 'p';
constexpr char verdict = 'v';

void send_text(int socket, const std::string& text) {
  const std::size_t size = text.size();
  const std::string bytes = std::string(reinterpret_cast<const char*>(&size), sizeof size) + text;
  send(socket, bytes.data(), bytes.size(), MSG_NOSIGNAL);  // The next read notices a dead peer.
}

std::optional<std::string> receive_text(int socket) {
  std::size_t size = 0;
  if (recv(socket, &size, sizeof size, MSG_WAITALL) != sizeof size) return {};
  std::string text(size, '\0');
  if (recv(socket, text.data(), size, MSG_WAITALL) != std::ssize(text)) return {};
  return text;
}

/// A step waits for a few conditions at most, so a longer silence is a hang.
bool speaks_in_time(int socket, std::chrono::milliseconds patience) {
  pollfd readable{socket, POLLIN, 0};
  return poll(&readable, 1, static_cast<int>((2 * patience + 3s).count())) != 0;
}

std::string rest_of(std::istringstream& text) {
  std::string rest;
  text.ignore();
  std::getline(text, rest, '\0');
  return rest;
}

}  // namespace

void serve_trials() {
  const int socket = STDIN_FILENO;
  start_ros();
  while (const auto request = receive_text(socket)) {
    std::istringstream text(*request);
    Trial trial;
    long milliseconds = 0;
    text >> trial.executor >> milliseconds;
    trial.patience = std::chrono::milliseconds(milliseconds);
    trial.program = parse(rest_of(text));
    const Verdict result =
        compare(trial, [&](const std::string& what) { send_text(socket, progress + what); });
    send_text(socket, fmt::format("{}{} {} {}", verdict, result.steps_taken, result.values,
                                  result.difference));
  }
  stop_ros();
}

Worker::~Worker() {
  if (child_ != 0) reap(true);
}

void Worker::start() {
  int ends[2];
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0) {
    throw std::system_error(errno, std::generic_category(), "socketpair");
  }
  const auto program = std::filesystem::read_symlink("/proc/self/exe");
  const pid_t child = fork();
  if (child < 0) throw std::system_error(errno, std::generic_category(), "fork");
  if (child == 0) {
    // ROS's tracing library has started threads before `main`, which only `exec` brings back.
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    dup2(ends[1], STDIN_FILENO);
    execl(program.c_str(), program.c_str(), worker_flag, nullptr);
    _exit(127);
  }
  close(ends[1]);
  child_ = child;
  socket_ = ends[0];
}

std::string Worker::reap(bool kill_first) {
  if (kill_first) kill(child_, SIGKILL);
  int status = 0;
  waitpid(std::exchange(child_, 0), &status, 0);
  close(socket_);
  if (kill_first) return "the process hung";
  if (WIFSIGNALED(status)) return fmt::format("the process died: {}", strsignal(WTERMSIG(status)));
  return status == 0 ? "" : fmt::format("the process exited with {}", WEXITSTATUS(status));
}

Verdict Worker::run(const Trial& trial) {
  if (child_ == 0) start();
  send_text(socket_, fmt::format("{} {} {}", trial.executor, trial.patience.count(),
                                 to_text(trial.program)));
  for (std::string where = "starting ROS";;) {
    const bool hung = !speaks_in_time(socket_, trial.patience);
    const auto message = hung ? std::nullopt : receive_text(socket_);
    if (!message) return {fmt::format("{}:\n{}\n", where, reap(hung))};
    if (message->front() == progress) {
      where = message->substr(1);
      continue;
    }
    std::istringstream text(message->substr(1));
    Verdict result;
    text >> result.steps_taken >> result.values;
    result.difference = rest_of(text);
    return result;
  }
}

std::string Worker::finish(std::chrono::milliseconds patience) {
  if (child_ == 0) return "";
  shutdown(socket_, SHUT_WR);
  return reap(!speaks_in_time(socket_, patience));
}

}  // namespace differential
