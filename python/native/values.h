#pragma once

#include <pybind11/functional.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>
#include <pybind11/stl/filesystem.h>

#include "varve/value.h"

/// Between Python's values and the library's. All of it needs the GIL.
namespace varve::python {

namespace py = pybind11;

/// Call once, before the rest.
void prepare_values();

/// Bytes that are not UTF-8, as a file's name may have, become escapes.
py::str text_of(std::string_view bytes);
py::object to_python(const Value& value);
py::object to_python(const Fact& fact);
/// Raises TypeError or OverflowError for what the language has no value for.
Value value_from(py::handle object);
Fact fact_from(py::handle object);

}  // namespace varve::python

namespace pybind11::detail {

template <>
struct type_caster<varve::Value> {
  PYBIND11_TYPE_CASTER(varve::Value, const_name("Value"));

  bool load(handle source, bool /*convert*/) {
    value = varve::python::value_from(source);
    return true;
  }
  static handle cast(const varve::Value& source, return_value_policy, handle) {
    return varve::python::to_python(source).release();
  }
};

template <>
struct type_caster<varve::Fact> {
  PYBIND11_TYPE_CASTER(varve::Fact, const_name("Fact"));

  bool load(handle source, bool /*convert*/) {
    value = varve::python::fact_from(source);
    return true;
  }
  static handle cast(const varve::Fact& source, return_value_policy, handle) {
    return varve::python::to_python(source).release();
  }
};

}  // namespace pybind11::detail
