#include <fstream>
#include <sstream>

#include "python/native/capsules.h"
#include "python/native/parts.h"
#include "varve/arrow.h"

namespace varve::python {
namespace {

py::list fetch_rows(Locked<Result>& self, std::size_t most) {
  const auto rows = self.use([&](Result& result) {
    std::vector<std::vector<Value>> taken;
    for (std::vector<Value> row; taken.size() < most && result.next(row);) taken.push_back(row);
    return taken;
  });
  py::list list;
  for (const std::vector<Value>& row : rows) list.append(py::tuple(py::cast(row)));
  return list;
}

/// The first rows, and whether there are more.
py::tuple draw_table(Locked<Result>& self, std::size_t most, std::size_t width) {
  bool more = false;
  const std::string table = self.use([&](Result& result) {
    Result first{result.columns};
    first.next = [&, left = most](std::vector<Value>& row) mutable {
      if (!result.next(row)) return false;
      more = left-- == 0;
      return !more;
    };
    std::ostringstream out;
    write_result(first, Format::Table, out, {.terminal = true, .width = width});
    return out.str();
  });
  return py::make_tuple(text_of(table), more);
}

void write_file(Locked<Result>& self, const std::filesystem::path& file, int format) {
  self.use([&](Result& result) {
    std::ofstream out(file, std::ios::binary);
    if (out) write_result(result, static_cast<Format>(format), out);
    out.close();
    if (out) return;
    throw Error(Error::Kind::Database, "cannot write " + printable(file.string()) + ": " +
                                           std::generic_category().message(errno));
  });
}

}  // namespace

void bind_answers(py::module_& module) {
  py::class_<Locked<Result>>(module, "Rows")
      .def("describe",
           [](Locked<Result>& self) {
             const Result& result = self.unguarded();
             return py::make_tuple(result.columns, result.types, result.predicates,
                                   result.warnings);
           })
      .def("fetch", &fetch_rows)
      .def("write", &write_file)
      .def("draw", &draw_table)
      .def("batches", [](Locked<Result>& self, std::size_t rows, std::size_t ahead) {
        return self.derive([&](Result& result) { return Batches(result, {rows, ahead}); });
      });

  py::class_<Locked<Batches>>(module, "Batches")
      .def("columns", [](Locked<Batches>& self) { return self.unguarded().columns(); })
      .def("predicates", [](Locked<Batches>& self) { return self.unguarded().predicates(); })
      .def("reads_system_table",
           [](Locked<Batches>& self) { return self.unguarded().reads_system_table(); })
      .def("types", [](Locked<Batches>& self) { return self.use(std::mem_fn(&Batches::types)); })
      .def("warnings",
           [](Locked<Batches>& self) { return self.use(std::mem_fn(&Batches::warnings)); })
      .def("__arrow_c_schema__",
           [](Locked<Batches>& self) {
             ArrowOwner<ArrowSchema> schema;
             self.use([&](Batches& batches) { batches.schema(&schema); });
             return capsule_of<ArrowSchema>(&schema);
           })
      .def("next", [](Locked<Batches>& self) -> py::object {
        ArrowOwner<ArrowArray> array;
        if (!self.use([&](Batches& batches) { return batches.next(&array); })) return py::none();
        return capsule_of<ArrowArray>(&array);
      });

  py::class_<Locked<Sql>>(module, "Sql")
      .def("rows",
           [](Locked<Sql>& self, const std::string& text, const std::vector<Value>& parameters) {
             return self.derive([&](Sql& sql) { return sql.query(text, parameters); });
           })
      .def("crossing",
           [](Locked<Sql>& self, const std::string& text, const std::vector<Value>& parameters) {
             return self.use([&](Sql& sql) { return sql.crossing(text, parameters); });
           })
      .def("has_subquery",
           [](Locked<Sql>& self, const std::string& predicate, const std::string& condition) {
             return self.use([&](Sql& sql) { return sql.has_subquery(predicate, condition); });
           })
      .def("batches", [](Locked<Sql>& self, const std::string& text,
                         const std::vector<Value>& parameters, std::size_t rows,
                         std::size_t ahead) {
        return self.derive([&](Sql& sql) { return Batches(sql, text, parameters, {rows, ahead}); });
      });

  module.def("index_statement", [](std::string_view text) -> py::object {
    const std::optional<IndexStatement> parsed = parse_index_statement(text);
    if (!parsed) return py::none();
    const Index& index = parsed->index;
    return py::make_tuple(parsed->drop, parsed->if_needed, index.name, index.predicate,
                          index.columns);
  });
}

}  // namespace varve::python
