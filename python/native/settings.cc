#include "python/native/settings.h"

#include <pybind11/chrono.h>

#include <array>

#include "python/native/parts.h"
#include "varve/plugin.h"

namespace varve::python {
namespace {

/// `function` is a varve.Function.
HostFunction host_function(const py::handle function) {
  const auto call = [callable = hold(function.attr("call"))](std::span<const Value> values) {
    Call* const running = Call::current();
    // The engine may try a call again, which must not outlive a Ctrl-C.
    if (running != nullptr && running->is_stopped()) throw std::runtime_error("interrupted");
    stay_if_python_ends();
    const py::gil_scoped_acquire gil;
    try {
      py::tuple arguments(values.size());
      for (std::size_t i = 0; i < values.size(); ++i) arguments[i] = to_python(values[i]);
      return value_from((*callable)(*arguments));
    } catch (const py::error_already_set& raised) {
      if (running != nullptr) running->note(raised, false);
      throw std::runtime_error(std::string(py::str(raised.type().attr("__name__"))) + ": " +
                               std::string(py::str(raised.value())));
    }
  };
  return {py::str(function.attr("name")),
          function.attr("parameters").cast<std::vector<std::string>>(),
          py::str(function.attr("result")), function.attr("version").cast<int>(), call};
}

void report_progress(const Held& callback, const Progress& progress) {
  constexpr std::array kStages = {"waiting",   "reading", "storing",   "reasoning",
                                  "verifying", "copying", "forgetting"};
  Call* const call = Call::current();
  if (call == nullptr || Clock::now() - call->last_report < std::chrono::milliseconds(100)) return;
  call->last_report = Clock::now();
  call->progress = callback;
  stay_if_python_ends();
  const py::gil_scoped_acquire gil;
  try {
    (*callback)(py::make_tuple(kStages.at(static_cast<std::size_t>(progress.stage)),
                               text_of(progress.detail), progress.done, progress.total));
  } catch (const py::error_already_set& raised) {
    call->note(raised, true);
  }
}

Settings make_settings(std::size_t memory, std::size_t threads, bool wait,
                       const py::iterable& functions,
                       const std::vector<std::filesystem::path>& plugins,
                       const py::object& progress, std::uint64_t max_listed) {
  Settings settings{{memory, threads, wait}, std::make_shared<std::atomic<Clock::time_point>>()};
  Options& options = settings.options;
  options.max_listed = max_listed;
  for (const std::filesystem::path& plugin : plugins) load_plugin(plugin, options.extensions);
  for (const py::handle function : functions)
    options.extensions.functions.push_back(host_function(function));
  options.cancelled = [interrupted = settings.interrupted] {
    Call* const call = Call::current();
    return call != nullptr && (call->is_stopped() || call->start < interrupted->load());
  };
  if (!progress.is_none()) options.progress = std::bind_front(report_progress, hold(progress));
  return settings;
}

}  // namespace

void bind_settings(py::module_& module) {
  py::class_<Settings>(module, "Settings")
      .def(py::init(&make_settings))
      .def("interrupt", [](Settings& self) { *self.interrupted = Clock::now(); });

  py::class_<RunOptions>(module, "RunOptions")
      .def(py::init())
      .def_readwrite("until", &RunOptions::until)
      .def_readwrite("keep", &RunOptions::keep)
      .def_readwrite("models", &RunOptions::models)
      .def_readwrite("profile", &RunOptions::profile)
      .def_readwrite("max_models", &RunOptions::max_models)
      .def_readwrite("max_steps", &RunOptions::max_steps)
      .def_readwrite("max_facts", &RunOptions::max_facts)
      .def_readwrite("wall_clock", &RunOptions::wall_clock)
      .def_readwrite("timeout", &RunOptions::timeout);
}

}  // namespace varve::python
