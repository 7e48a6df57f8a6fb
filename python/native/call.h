#pragma once

#include <pybind11/pybind11.h>
#include <unistd.h>

#include <chrono>
#include <exception>
#include <memory>
#include <mutex>
#include <optional>
#include <tuple>

#include "varve/error.h"

/// Calling the library without the GIL, and being called back.
namespace varve::python {

namespace py = pybind11;
using Clock = std::chrono::steady_clock;

/// A Python object that C++ may copy and drop without the GIL.
using Held = std::shared_ptr<py::object>;
Held hold(py::object object);

/// A daemon thread must not ask for the GIL once the interpreter is ending, which would unwind it
/// through the library.
void stay_if_python_ends();

/// One call into the library. Callbacks run on its thread, and leave their news here.
class Call {
 public:
  Call();
  Call(const Call&) = delete;
  ~Call();

  /// The innermost on this thread, if any.
  static Call* current();

  /// Runs Python's signal handlers now and then. True once one has raised, as Ctrl-C's does.
  bool is_stopped();
  /// Keeps what a callback raised. An Exception is the cause of the error that follows. Anything
  /// else, and anything `fatal`, stops the call and is raised in its place. Needs the GIL.
  void note(const py::error_already_set& raised, bool fatal);
  /// Raises in Python what has ended the call, if anything has. Needs the GIL.
  void finish(const std::exception_ptr& failure);

  const Clock::time_point start = Clock::now();
  Clock::time_point last_report;
  Held progress;  ///< Set once there has been a report, so that it is told of the end.

 private:
  Call* outer_;
  Clock::time_point last_poll_ = start;
  std::optional<py::error_already_set> stop_;
  std::optional<py::error_already_set> cause_;
};

template <typename Work>
auto without_gil(Work work) {
  using Result = decltype(work());
  std::optional<std::conditional_t<std::is_void_v<Result>, bool, Result>> result;
  std::exception_ptr failure;
  Call call;
  {
    const py::gil_scoped_release released;
    try {
      if constexpr (std::is_void_v<Result>) {
        work();
      } else {
        result.emplace(work());
      }
    } catch (const std::exception&) {
      failure = std::current_exception();
    }
    stay_if_python_ends();
  }
  call.finish(failure);
  if constexpr (!std::is_void_v<Result>) return std::move(*result);
}

/// An object of the library, with the lock that it shares with all that it came from. Python may
/// use or drop it on any thread.
template <typename T>
class Locked {
 public:
  using Mutex = std::recursive_timed_mutex;

  explicit Locked(T object, std::shared_ptr<Mutex> mutex = std::make_shared<Mutex>())
      : mutex_(std::move(mutex)), object_(std::make_unique<T>(std::move(object))) {}
  Locked(Locked&&) noexcept = default;
  ~Locked() {
    if (!object_) return;
    if (getpid() != process_) {
      // In a forked child the lock may be held by a thread that exists only in the parent.
      std::ignore = object_.release();
      return;
    }
    PyThreadState* const released = PyEval_SaveThread();
    {
      const std::lock_guard lock(*mutex_);
      object_.reset();
    }
    stay_if_python_ends();
    PyEval_RestoreThread(released);
  }

  template <typename Work>
  auto use(Work work) {
    return without_gil([&] {
      std::unique_lock lock(*mutex_, std::defer_lock);
      while (!lock.try_lock_for(std::chrono::milliseconds(50))) {
        if (Call::current()->is_stopped()) throw Error(Error::Kind::Interrupted, "interrupted");
      }
      return work(*object_);
    });
  }
  /// For a result that shares this object's state.
  template <typename Work>
  auto derive(Work work) {
    return Locked<decltype(work(*object_))>(use(work), mutex_);
  }
  /// For work that has the shared lock already.
  T& unguarded() { return *object_; }
  template <typename Other>
  bool shares_with(const Locked<Other>& other) const {
    return mutex_ == other.mutex_;
  }

 private:
  template <typename Other>
  friend class Locked;

  std::shared_ptr<Mutex> mutex_;
  std::unique_ptr<T> object_;
  pid_t process_ = getpid();
};

/// The exception of varve.errors for it. `cause` is what a callback has raised, or None.
py::object exception_for(const Error& error, const py::object& cause = py::none());

}  // namespace varve::python
