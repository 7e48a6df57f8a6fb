#include "terminal/process.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/resource.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <cstdint>
#include <cstdlib>
#include <ctime>

#include "varve/error.h"

namespace varve::shell {
namespace {

/// `timeout` and service managers signal a process and then its group. That is one request.
constexpr std::int64_t kEchoMilliseconds = 100;

std::atomic<int> stop_signal = 0;
std::atomic<std::int64_t> stop_time = 0;
std::atomic<bool> continued = false;

void on_stop_signal(int signal) {
  timespec clock{};
  clock_gettime(CLOCK_MONOTONIC, &clock);
  const std::int64_t now = clock.tv_sec * 1000 + clock.tv_nsec / 1'000'000;
  if (stop_signal == 0) {
    stop_time = now;
  } else if (now - stop_time > kEchoMilliseconds) {
    std::signal(signal, SIG_DFL);
    std::raise(signal);
  }
  if (stop_signal == 0 || signal != SIGINT) stop_signal = signal;
}

void set_handler(int signal, void (*handler)(int), int flags = 0) {
  struct sigaction action {};
  action.sa_handler = handler;
  action.sa_flags = flags;
  sigaction(signal, &action, nullptr);
}

void handle_signals() {
  // Without SA_RESTART, so that a blocked read or write wakes.
  set_handler(SIGINT, on_stop_signal);
  set_handler(SIGTERM, on_stop_signal);
  const bool under_nohup = std::signal(SIGHUP, SIG_IGN) == SIG_IGN;
  if (!under_nohup) set_handler(SIGHUP, on_stop_signal);
  const auto on_continue = [](int) { continued = true; };
  set_handler(SIGCONT, on_continue, SA_RESTART);
  // These two then show as failed writes.
  set_handler(SIGPIPE, SIG_IGN);
  set_handler(SIGXFSZ, SIG_IGN);
}

/// A closed standard descriptor would be reused for a file of the database, and written over.
/// The stand-ins are open the wrong way round, so using them still fails.
void occupy_standard_descriptors() {
  for (int descriptor = 0; descriptor <= STDERR_FILENO; ++descriptor) {
    if (fcntl(descriptor, F_GETFD) >= 0) continue;
    if (open("/dev/null", descriptor == STDIN_FILENO ? O_WRONLY : O_RDONLY) < 0) _exit(1);
  }
}

void raise_open_file_limit() {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

}  // namespace

void prepare_process() {
  occupy_standard_descriptors();
  handle_signals();
  raise_open_file_limit();
}

bool interrupted() { return stop_signal != 0; }

void check_interrupt() {
  if (interrupted()) throw Error(Error::Kind::Interrupted, "interrupted");
}

void forgive_interrupt() {
  int expected = SIGINT;
  stop_signal.compare_exchange_strong(expected, 0);
}

bool take_continued() { return continued.exchange(false); }

bool await_input(int descriptor) {
  // The timeout covers a signal that comes just before the call, or goes to another thread.
  pollfd request{.fd = descriptor, .events = POLLIN};
  return poll(&request, 1, 200) > 0;
}

}  // namespace varve::shell
