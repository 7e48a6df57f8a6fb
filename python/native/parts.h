#pragma once

#include "python/native/call.h"
#include "python/native/values.h"
#include "varve/input.h"
#include "varve/reports.h"

/// The parts of the module `varve._native`, whose types python/varve/_native.pyi states. It only
/// passes calls on: names, defaults and documentation are the package's.
namespace varve::python {

void bind_settings(py::module_& module);
void bind_inputs(py::module_& module);
void bind_programs(py::module_& module);
void bind_answers(py::module_& module);
void bind_snapshots(py::module_& module);
void bind_lives(py::module_& module);
void bind_databases(py::module_& module);

/// `open(choose)` returns a schema, an iterator of record batches, and their rows or 0.
OpenTable table_from(const py::object& open);

/// The dataclasses of varve.reports.
py::object report_of(const ChangeReport& report);
py::object report_of(const ForgetReport& report);
py::object report_of(const RunReport& report);
py::object report_of(const ProgramChange& change);
py::object report_of(const Status& status);

}  // namespace varve::python
