#include "exec/command.hpp"

#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <system_error>

namespace tactus::exec {
namespace {

// A terminal sends these to the whole process group, which the child may have left.
bool has_reached(pid_t child, const siginfo_t& signal) {
  return signal.si_code == SI_KERNEL && getpgid(child) == getpgrp() &&
         (signal.si_signo == SIGINT || signal.si_signo == SIGQUIT || signal.si_signo == SIGWINCH);
}

// All but those of job control, by which this process has to stop and go on with its child.
sigset_t signals_to_pass_on() {
  sigset_t signals;
  sigfillset(&signals);
  for (const int own : {SIGTSTP, SIGTTIN, SIGTTOU, SIGCONT}) sigdelset(&signals, own);
  return signals;
}

}  // namespace

void become(Command command) {
  execvp(command.front(), command.data());
  const int error = errno;
  std::fprintf(stderr, "tactus: cannot run %s: %s\n", command.front(), std::strerror(error));
  _exit(error == ENOENT ? 127 : 126);
}

int run_and_wait(Command command) {
  const sigset_t signals = signals_to_pass_on();
  sigset_t callers_mask;
  sigprocmask(SIG_BLOCK, &signals, &callers_mask);
  const auto callers_action = std::signal(SIGCHLD, SIG_DFL);  // If ignored, no status is kept.
  const pid_t parent = getpid();
  const pid_t child = fork();
  if (child < 0) throw std::system_error(errno, std::generic_category(), "cannot start a process");
  if (child == 0) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);  // The one signal that cannot be passed on.
    if (getppid() != parent) raise(SIGKILL);
    std::signal(SIGCHLD, callers_action);
    sigprocmask(SIG_SETMASK, &callers_mask, nullptr);
    become(command);
  }
  int status = 0;
  while (waitpid(child, &status, WNOHANG) == 0) {
    siginfo_t signal;
    if (sigwaitinfo(&signals, &signal) < 0 || signal.si_signo == SIGCHLD) continue;
    if (!has_reached(child, signal) && signal.si_pid != child) kill(child, signal.si_signo);
  }
  return status;
}

void end_as(int status) {
  std::fflush(nullptr);
  if (WIFEXITED(status)) _exit(WEXITSTATUS(status));
  const rlimit no_core{};  // It could overwrite the child's.
  setrlimit(RLIMIT_CORE, &no_core);
  sigset_t fatal;
  sigemptyset(&fatal);
  sigaddset(&fatal, WTERMSIG(status));
  std::signal(WTERMSIG(status), SIG_DFL);
  raise(WTERMSIG(status));
  sigprocmask(SIG_UNBLOCK, &fatal, nullptr);
  _exit(128 + WTERMSIG(status));  // The first process of a container is not ended by a signal.
}

}  // namespace tactus::exec
