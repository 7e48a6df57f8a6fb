#include "python/native/values.h"

#include <datetime.h>

namespace varve::python {
namespace {

using Shape = Compound::Shape;

/// Of varve.values. They live as long as the process.
struct Classes {
  py::handle fact, term, host_value, plain, epoch;
} classes;

py::object checked(PyObject* made) {
  if (made == nullptr) throw py::error_already_set();
  return py::reinterpret_steal<py::object>(made);
}

py::object timedelta_of(Duration duration) {
  const auto days = std::chrono::floor<std::chrono::days>(duration);
  const Duration rest = duration - days;
  return checked(PyDelta_FromDSU(days.count(), rest.count() / 1'000'000, rest.count() % 1'000'000));
}

Duration duration_of(py::handle delta) {
  const py::object micros =
      checked(PyNumber_FloorDivide(delta.ptr(), timedelta_of(Duration(1)).ptr()));
  const std::int64_t count = PyLong_AsLongLong(micros.ptr());
  if (PyErr_Occurred() != nullptr) throw py::error_already_set();
  return Duration(count);
}

/// One with no zone is in UTC.
Timestamp timestamp_of(py::handle date) {
  using namespace std::chrono;
  PyObject* const at = date.ptr();
  const Timestamp midnight =
      sys_days(year(PyDateTime_GET_YEAR(at)) / PyDateTime_GET_MONTH(at) / PyDateTime_GET_DAY(at));
  if (!PyDateTime_Check(at)) return midnight;
  const py::object offset = date.attr("utcoffset")();
  return midnight + hours(PyDateTime_DATE_GET_HOUR(at)) + minutes(PyDateTime_DATE_GET_MINUTE(at)) +
         seconds(PyDateTime_DATE_GET_SECOND(at)) + Duration(PyDateTime_DATE_GET_MICROSECOND(at)) -
         (offset.is_none() ? Duration(0) : duration_of(offset));
}

py::object python_value(const Value& value, bool in_set);

py::tuple tuple_of(const std::vector<Value>& values, bool in_set) {
  py::tuple tuple(values.size());
  for (std::size_t i = 0; i < values.size(); ++i) tuple[i] = python_value(values[i], in_set);
  return tuple;
}

/// A list cannot be hashed, so within a set it is a tuple.
py::object python_value(const Value& value, bool in_set) {
  if (const auto* number = std::get_if<std::int64_t>(&value)) return py::int_(*number);
  if (const auto* text = std::get_if<std::string>(&value)) return text_of(*text);
  if (const auto* real = std::get_if<double>(&value)) return py::float_(*real);
  if (const auto* truth = std::get_if<bool>(&value)) return py::bool_(*truth);
  if (const auto* duration = std::get_if<Duration>(&value)) return timedelta_of(*duration);
  if (const auto* time = std::get_if<Timestamp>(&value))
    return classes.epoch + timedelta_of(time->time_since_epoch());
  if (const auto* host = std::get_if<HostValue>(&value))
    return classes.host_value(py::bytes(host->bytes), text_of(host->text));
  const auto* compound = std::get_if<Compound>(&value);
  if (compound == nullptr) return py::none();
  py::tuple items = tuple_of(compound->items, in_set || compound->shape == Shape::Set);
  if (compound->shape == Shape::Term) return classes.term(compound->constructor, items);
  if (compound->shape == Shape::Set) return checked(PyFrozenSet_New(items.ptr()));
  if (compound->shape == Shape::List && !in_set) return py::list(items);
  return items;
}

std::vector<Value> values_from(py::handle items) {
  // A list may hold itself.
  if (Py_EnterRecursiveCall(" in a value") != 0) throw py::error_already_set();
  const std::unique_ptr<PyObject, void (*)(PyObject*)> leave(
      items.ptr(), [](PyObject*) { Py_LeaveRecursiveCall(); });
  std::vector<Value> values;
  for (const py::handle item : items) values.push_back(value_from(item));
  return values;
}

}  // namespace

void prepare_values() {
  PyDateTime_IMPORT;
  const py::module_ values = py::module_::import("varve.values");
  const auto keep = [&](const char* name) { return py::object(values.attr(name)).release(); };
  classes = {keep("Fact"), keep("Term"), keep("HostValue"), keep("plain"), keep("EPOCH")};
}

py::str text_of(std::string_view bytes) {
  return checked(PyUnicode_DecodeUTF8(bytes.data(), std::ssize(bytes), "backslashreplace"));
}

py::object to_python(const Value& value) { return python_value(value, false); }

py::object to_python(const Fact& fact) {
  return classes.fact(fact.predicate, tuple_of(fact.values, false));
}

Value value_from(py::handle object) {
  PyObject* const raw = object.ptr();
  if (object.is_none()) return Null();
  if (PyBool_Check(raw)) return raw == Py_True;
  if (PyFloat_Check(raw)) return PyFloat_AS_DOUBLE(raw);
  if (PyUnicode_Check(raw)) return std::string(py::reinterpret_borrow<py::str>(object));
  if (PyLong_Check(raw)) {
    const std::int64_t number = PyLong_AsLongLong(raw);
    if (PyErr_Occurred() != nullptr) throw py::error_already_set();
    return number;
  }
  // pandas' NaT is a datetime that differs from itself.
  if (PyDate_Check(raw)) {
    const bool missing = checked(PyObject_RichCompare(raw, raw, Py_NE)).is(py::bool_(true));
    return missing ? Value(Null()) : Value(timestamp_of(object));
  }
  if (PyDelta_Check(raw)) return duration_of(object);
  if (PyList_Check(raw)) return Compound{Shape::List, values_from(object)};
  if (PyAnySet_Check(raw)) return Compound{Shape::Set, values_from(object)};
  if (PyTuple_Check(raw)) return Compound{Shape::Tuple, values_from(object)};
  if (py::isinstance(object, classes.term)) {
    return Compound{Shape::Term, values_from(object.attr("arguments")),
                    py::str(object.attr("constructor"))};
  }
  if (py::isinstance(object, classes.host_value))
    return HostValue{py::bytes(object.attr("data")), py::str(object.attr("text"))};
  return value_from(classes.plain(object));
}

Fact fact_from(py::handle object) {
  if (!py::isinstance(object, classes.fact)) throw py::type_error("expected a varve.Fact");
  return {py::str(object.attr("predicate")), values_from(object.attr("values"))};
}

}  // namespace varve::python
