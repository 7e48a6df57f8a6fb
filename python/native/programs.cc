#include "python/native/capsules.h"
#include "python/native/parts.h"
#include "python/native/settings.h"
#include "varve/shards.h"

namespace varve::python {
namespace {

py::list columns_of(const std::vector<Declaration::Column>& columns) {
  py::list list;
  for (const Declaration::Column& column : columns)
    list.append(py::make_tuple(column.name, column.type));
  return list;
}

py::object copy_column_of(const Declaration& predicate) {
  for (const Declaration::Column& column : predicate.columns) {
    if (column.is_copy) return py::str(column.name);
  }
  return py::none();
}

py::tuple split_input(const Sharding& sharding, const Input& input, const Settings& settings,
                      const py::function& deliver, bool is_part) {
  const auto pass_on = [&](std::size_t shard, ArrowSchema* schema, ArrowArray* array) {
    const py::gil_scoped_acquire gil;
    deliver(shard, capsule_of(schema), capsule_of(array));
  };
  const Sharding::Totals totals = without_gil([&] {
    return is_part ? sharding.split_part(input, pass_on, settings.options)
                   : sharding.split(input, pass_on, settings.options);
  });
  py::list warnings;
  for (const std::string& warning : totals.warnings) warnings.append(text_of(warning));
  return py::make_tuple(py::make_tuple(totals.read, totals.skipped, totals.merged, totals.checksum),
                        warnings);
}

}  // namespace

void bind_programs(py::module_& module) {
  py::class_<Program>(module, "Program")
      .def_static("from_file",
                  [](const std::filesystem::path& file, const Settings& settings) {
                    return without_gil(
                        [&] { return Program::from_file(file, settings.options.extensions); });
                  })
      .def_static("from_text",
                  [](const std::string& text, const Settings& settings) {
                    return without_gil(
                        [&] { return Program::from_text(text, settings.options.extensions); });
                  })
      .def("extended",
           [](const Program& self, const std::string& text, const Settings& settings) {
             return without_gil([&] { return self.extended(text, settings.options.extensions); });
           })
      .def("sources",
           [](const Program& self) {
             py::list sources;
             for (const Program::Source& source : self.sources())
               sources.append(py::make_tuple(text_of(source.name), text_of(source.text)));
             return sources;
           })
      .def("declarations",
           [](const Program& self) {
             py::list all;
             for (const Declaration& each : self.declarations()) {
               all.append(py::make_tuple(each.name, each.input, each.timed,
                                         columns_of(each.columns), copy_column_of(each)));
             }
             return all;
           })
      .def("has_timestamps", &Program::has_timestamps)
      .def("partition", [](const Program& self) { return columns_of(self.partition()); })
      .def("rules", &Program::rules)
      .def("warnings", &Program::warnings)
      .def("explain", &Program::explain)
      .def("parse_fact", &Program::parse_fact)
      .def("parse_time", &Program::parse_time)
      .def("parse_duration", &Program::parse_duration);

  module.attr("SHARD_HASH") = kShardHash;
  py::class_<Sharding>(module, "Sharding")
      .def(py::init<Program, std::size_t>())
      .def(py::init<Program, std::size_t, std::optional<Value>>())
      .def("keyed", &Sharding::keyed)
      .def("shard_of", &Sharding::shard_of)
      .def("clock_asked_by", &Sharding::clock_asked_by)
      .def("compares_rows", &Sharding::compares_rows)
      .def("split", &split_input);
}

}  // namespace varve::python
