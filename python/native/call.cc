#include "python/native/call.h"

#include <unistd.h>

#include <utility>

#include "python/native/values.h"

namespace varve::python {
namespace {

thread_local Call* innermost = nullptr;

}  // namespace

Held hold(py::object object) {
  return {new py::object(std::move(object)), [](py::object* held) {
            stay_if_python_ends();
            const py::gil_scoped_acquire gil;
            delete held;
          }};
}

void stay_if_python_ends() {
  while (Py_IsInitialized() == 0 && gettid() != getpid()) pause();
}

Call::Call() : outer_(std::exchange(innermost, this)) {}
Call::~Call() { innermost = outer_; }
Call* Call::current() { return innermost; }

bool Call::is_stopped() {
  if (stop_ || Clock::now() - last_poll_ < std::chrono::milliseconds(50)) return stop_.has_value();
  stay_if_python_ends();
  const py::gil_scoped_acquire gil;
  if (PyErr_CheckSignals() != 0) stop_.emplace();
  last_poll_ = Clock::now();
  return stop_.has_value();
}

void Call::note(const py::error_already_set& raised, bool fatal) {
  if (!fatal && raised.matches(PyExc_Exception)) {
    cause_.emplace(raised);
  } else if (!stop_) {
    stop_.emplace(raised);
  }
}

void Call::finish(const std::exception_ptr& failure) {
  if (progress && !(stop_ && stop_->matches(PyExc_Exception))) (*progress)(py::none());
  if (stop_) throw py::error_already_set(*stop_);
  if (!failure) return;
  try {
    std::rethrow_exception(failure);
  } catch (const Error& error) {
    const py::object exception = exception_for(error, cause_ ? cause_->value() : py::none());
    if (cause_) {
      if (cause_->trace()) PyException_SetTraceback(cause_->value().ptr(), cause_->trace().ptr());
      PyException_SetCause(exception.ptr(), cause_->value().inc_ref().ptr());
    }
    PyErr_SetObject(py::type::of(exception).ptr(), exception.ptr());
    throw py::error_already_set();
  }
}

py::object exception_for(const Error& error, const py::object& cause) {
  return py::module_::import("varve.errors")
      .attr("exception_for")(static_cast<int>(error.kind()), text_of(error.what()), cause);
}

}  // namespace varve::python
