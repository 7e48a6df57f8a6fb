#include "python/native/parts.h"
#include "shell/arguments/tables.h"
#include "shell/main.h"
#include "varve/database.h"
#include "varve/result.h"

namespace varve::python {
namespace {

/// `find(file)` gives what table_from takes.
int run_command(const std::vector<std::string>& words, const py::function& find) {
  shell::find_table = [&find](const std::string& file) {
    const py::gil_scoped_acquire gil;
    return table_from(find(py::bytes(file)));
  };
  const int status = without_gil([&] { return shell::run_process(words); });
  shell::find_table = nullptr;
  return status;
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): pybind11 prescribes the signature.
void translate(std::exception_ptr thrown) {
  try {
    if (thrown) std::rethrow_exception(thrown);
  } catch (const Error& error) {
    const py::object exception = exception_for(error);
    PyErr_SetObject(py::type::of(exception).ptr(), exception.ptr());
  }
}

}  // namespace

PYBIND11_MODULE(_native, module) {
  prepare_values();
  py::register_local_exception_translator(translate);
  module.attr("VERSION") = version();
  module.def("spell", [](const Value& value) { return text_of(to_string(value)); });
  module.def("printable", [](std::string_view text) { return printable(text); });
  module.def("run_command", &run_command);
  bind_settings(module);
  bind_inputs(module);
  bind_programs(module);
  bind_answers(module);
  bind_snapshots(module);
  bind_databases(module);
}

}  // namespace varve::python
