#include "python/native/parts.h"
#include "shell/arguments/tables.h"
#include "shell/main.h"
#include "varve/arrow.h"
#include "varve/database.h"
#include "varve/result.h"

namespace varve::python {
namespace {

/// `find(file, predicate, options)` gives, for each table, its name and what table_from takes.
int run_command(const std::vector<std::string>& words, const py::function& find) {
  shell::find_tables = [&find](const Input& input) {
    const py::gil_scoped_acquire gil;
    const py::object found = find(py::bytes(input.file), text_of(input.predicate), input.options);
    std::vector<Input> tables;
    for (auto& [name, open] : found.cast<std::vector<std::pair<std::string, py::object>>>())
      tables.push_back({input.predicate, std::move(name), input.options, table_from(open)});
    return tables;
  };
  const int status = without_gil([&] { return shell::run_process(words); });
  shell::find_tables = nullptr;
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
  module.def("file_signature", [](const std::string& file) {
    return py::bytes(without_gil([&] { return file_signature(file); }));
  });
  module.def("suggest_tables", [](const Input& whole, const std::vector<Input>& tables) {
    return text_of(without_gil([&] { return suggest(whole, tables); }));
  });
  module.def("run_command", &run_command);
  bind_settings(module);
  bind_inputs(module);
  bind_programs(module);
  bind_answers(module);
  bind_snapshots(module);
  bind_lives(module);
  bind_databases(module);
}

}  // namespace varve::python
