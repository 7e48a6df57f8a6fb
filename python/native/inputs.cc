#include <pybind11/chrono.h>

#include <cerrno>

#include "python/native/parts.h"
#include "python/native/settings.h"
#include "varve/arrow_abi.h"

namespace varve::python {
namespace {

template <typename Struct>
void take_from(const py::handle capsule, const char* name, Struct* out) {
  auto* const held = static_cast<Struct*>(PyCapsule_GetPointer(capsule.ptr(), name));
  if (held == nullptr) throw py::error_already_set();
  ArrowOwner<Struct>(held).move_to(out);
}

/// A stream that calls Python itself, so that what Python raises is kept as it is.
struct PythonStream {
  Held schema;
  Held batches;
  std::string error;

  template <typename Work>
  static int attempt(ArrowArrayStream* stream, Work work) {
    auto& self = *static_cast<PythonStream*>(stream->private_data);
    stay_if_python_ends();
    const py::gil_scoped_acquire gil;
    try {
      work(self);
      return 0;
    } catch (const py::error_already_set& raised) {
      Call::current()->note(raised, false);
      self.error = py::str(raised.value());
      return raised.matches(PyExc_Exception) ? EIO : EINTR;
    }
  }
};

void export_stream(py::object schema, py::object batches, ArrowArrayStream* out) {
  out->private_data = new PythonStream{hold(std::move(schema)), hold(std::move(batches))};
  out->get_schema = [](ArrowArrayStream* stream, ArrowSchema* made) {
    return PythonStream::attempt(stream, [&](const PythonStream& self) {
      take_from(self.schema->attr("__arrow_c_schema__")(), "arrow_schema", made);
    });
  };
  out->get_next = [](ArrowArrayStream* stream, ArrowArray* made) {
    made->release = nullptr;
    return PythonStream::attempt(stream, [&](const PythonStream& self) {
      const auto batch = py::reinterpret_steal<py::object>(PyIter_Next(self.batches->ptr()));
      if (PyErr_Occurred() != nullptr) throw py::error_already_set();
      if (batch) take_from(py::tuple(batch.attr("__arrow_c_array__")())[1], "arrow_array", made);
    });
  };
  out->get_last_error = [](ArrowArrayStream* stream) {
    return static_cast<PythonStream*>(stream->private_data)->error.c_str();
  };
  out->release = [](ArrowArrayStream* stream) {
    delete static_cast<PythonStream*>(stream->private_data);
    stream->release = nullptr;
  };
}

}  // namespace

OpenTable table_from(const py::object& open) {
  if (open.is_none()) return {};
  return [open = hold(open)](const ChooseFields& choose, ArrowArrayStream* out) {
    const py::gil_scoped_acquire gil;
    try {
      const py::tuple table = (*open)(py::cpp_function(choose));
      export_stream(table[0], py::iter(table[1]), out);
      return table[2].cast<std::uint64_t>();
    } catch (const py::error_already_set& raised) {
      Call::current()->note(raised, false);
      throw Error(Error::Kind::Data, py::str(raised.value()));
    }
  };
}

void bind_inputs(py::module_& module) {
  py::enum_<InputOptions::OnError>(module, "OnError")
      .value("stop", InputOptions::OnError::Stop)
      .value("skip", InputOptions::OnError::Skip)
      .value("keep", InputOptions::OnError::Keep);

  // The package takes its keywords from these names.
  py::class_<InputOptions>(module, "InputOptions")
      .def(py::init())
      .def_readwrite("format", &InputOptions::format)
      .def_readwrite("pattern", &InputOptions::pattern)
      .def_readwrite("table", &InputOptions::table)
      .def_readwrite("encoding", &InputOptions::encoding)
      .def_readwrite("delimiter", &InputOptions::delimiter)
      .def_readwrite("skip_lines", &InputOptions::skip_lines)
      .def_readwrite("columns", &InputOptions::columns)
      .def_readwrite("map", &InputOptions::map)
      .def_readwrite("row_number", &InputOptions::row_number)
      .def_readwrite("repeats", &InputOptions::repeats)
      .def_readwrite("nulls", &InputOptions::nulls)
      .def_readwrite("decimal", &InputOptions::decimal)
      .def_readwrite("time_format", &InputOptions::time_format)
      .def_readwrite("timezone", &InputOptions::timezone)
      .def_readwrite("ambiguous_time", &InputOptions::ambiguous_time)
      .def_readwrite("date_order", &InputOptions::date_order)
      .def_readwrite("year", &InputOptions::year)
      .def_readwrite("on_error", &InputOptions::on_error)
      .def_readwrite("rejects", &InputOptions::rejects)
      .def_readwrite("quote", &InputOptions::quote)
      .def_readwrite("escape", &InputOptions::escape)
      .def_readwrite("multiline", &InputOptions::multiline)
      .def_readwrite("invalid_text", &InputOptions::invalid_text)
      .def_readwrite("strip_colours", &InputOptions::strip_colours)
      .def_readwrite("records", &InputOptions::records)
      .def_readwrite("member", &InputOptions::member)
      .def_readwrite("reread", &InputOptions::reread)
      .def_readwrite("max_ahead", &InputOptions::max_ahead);

  py::class_<Input>(module, "Input")
      .def(py::init([](std::string predicate, std::string file, InputOptions options,
                       const py::object& open) {
        Input input{std::move(predicate), std::move(file), std::move(options)};
        input.table = table_from(open);
        return input;
      }));

  module.def("suggest", [](const Input& input, const Settings& settings) {
    return text_of(without_gil([&] { return suggest(input, settings.options); }));
  });
}

}  // namespace varve::python
