#include "terminal/output.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <climits>
#include <cstdlib>
#include <cstring>
#include <utility>

#include "terminal/process.h"
#include "varve/error.h"

namespace varve::shell {
namespace {

[[noreturn]] void fail_to_write(const std::string& name) {
  throw Error(Error::Kind::Database,
              fmt::format("cannot write to {}: {}", name, std::strerror(errno)));
}

int create_output_file(const std::string& file) {
  const int descriptor = open(file.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
  if (descriptor < 0) fail_to_write(file);
  return descriptor;
}

std::string_view environment(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

}  // namespace

std::size_t terminal_width(int descriptor) {
  winsize size{};
  return ioctl(descriptor, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

bool capable_terminal(int descriptor) {
  return isatty(descriptor) != 0 && environment("TERM") != "dumb";
}

bool wants_color(int descriptor) {
  return capable_terminal(descriptor) && environment("NO_COLOR").empty();
}

Output::Output() : Output(STDOUT_FILENO, "standard output") {}

Output::Output(const std::string& file) : Output(create_output_file(file), file) {}

Output::Output(int descriptor, std::string name)
    : descriptor_(descriptor),
      name_(std::move(name)),
      terminal_(isatty(descriptor) != 0),
      buffer_(1 << 16) {
  setp(buffer_.data(), buffer_.data() + buffer_.size());
  stream_.exceptions(std::ios::badbit);
}

Output::~Output() {
  if (descriptor_ != STDOUT_FILENO) close(descriptor_);
}

Display Output::display() const {
  if (!terminal_) return {};
  return {
      .terminal = true, .color = wants_color(descriptor_), .width = terminal_width(descriptor_)};
}

std::ostream& Output::text() { return stream(terminal_); }

std::ostream& Output::rendered() { return stream(false); }

std::ostream& Output::stream(bool escaping) {
  if (escaping != escaping_) flush();
  escaping_ = escaping;
  stream_.clear();
  return stream_;
}

void Output::flush() { drain(pptr() - pbase()); }

Output::int_type Output::overflow(int_type next) {
  // The last character may be incomplete, and would be taken for invalid UTF-8.
  std::size_t size = pptr() - pbase();
  const std::size_t least = size > 4 ? size - 4 : 0;
  while (size > least && (buffer_[--size] & 0xC0) == 0x80) {
  }
  drain(size);
  if (next == traits_type::eof()) return traits_type::not_eof(next);
  return sputc(traits_type::to_char_type(next));
}

void Output::drain(std::size_t size) {
  const std::size_t rest = pptr() - pbase() - size;
  // Emptied first: bytes whose write has failed are not tried again.
  setp(buffer_.data(), buffer_.data() + buffer_.size());
  const std::string_view bytes(buffer_.data(), size);
  if (escaping_) {
    write_all(printable(bytes));
  } else {
    write_all(bytes);
  }
  std::memmove(buffer_.data(), buffer_.data() + size, rest);
  pbump(static_cast<int>(rest));
}

void Output::require_reader() const {
  pollfd request{.fd = descriptor_};
  if (poll(&request, 1, 0) > 0 && (request.revents & (POLLERR | POLLHUP)) != 0) throw ClosedPipe();
}

/// Returns whether it has written all. A pipe that has any room takes PIPE_BUF bytes, and takes
/// them together, so no reader sees half a line.
bool Output::drain_while_there_is_room() {
  while (pptr() > pbase()) {
    pollfd request{.fd = descriptor_, .events = POLLOUT};
    if (poll(&request, 1, 10) <= 0) return false;
    const std::string_view piece =
        std::string_view(pbase(), pptr()).substr(0, terminal_ ? SIZE_MAX : PIPE_BUF);
    drain(std::min(piece.rfind('\n'), piece.size() - 1) + 1);
  }
  return true;
}

bool Output::has_room() {
  return 4 * (pptr() - pbase()) < std::ssize(buffer_) || drain_while_there_is_room();
}

bool Output::has_arrived() {
  if (!drain_while_there_is_room()) return false;
  if (struct stat status{}; !has_arrived_ && fstat(descriptor_, &status) == 0) {
    if (S_ISREG(status.st_mode) && fdatasync(descriptor_) != 0) fail_to_write(name_);
    int unread = 0;
    has_arrived_ =
        !S_ISFIFO(status.st_mode) || (ioctl(descriptor_, FIONREAD, &unread) == 0 && unread == 0);
    if (has_arrived_) return true;
  }
  require_reader();
  return has_arrived_;
}

void Output::write_all(std::string_view bytes) {
  has_arrived_ &= bytes.empty();
  while (!bytes.empty()) {
    const ssize_t written = write(descriptor_, bytes.data(), bytes.size());
    if (written >= 0) {
      bytes.remove_prefix(written);
    } else if (errno == EPIPE) {
      throw ClosedPipe();
    } else if (errno == EAGAIN) {
      pollfd request{.fd = descriptor_, .events = POLLOUT};
      poll(&request, 1, -1);
    } else if (errno != EINTR) {
      fail_to_write(name_);
    }
    if (!bytes.empty()) check_interrupt();
  }
}

}  // namespace varve::shell
