#include "python/native/parts.h"
#include "python/native/settings.h"
#include "varve/database.h"

namespace varve::python {
namespace {

/// Empty once it is closed, which frees the folder's lock whoever still refers to it.
using OpenWriter = Locked<std::optional<Database>>;
using Path = std::filesystem::path;

template <typename Open>
OpenWriter writer_from(Open open) {
  return OpenWriter(without_gil(open));
}

template <typename Work>
auto write(OpenWriter& self, Work work) {
  return self.use([&](std::optional<Database>& database) {
    if (!database) throw Error(Error::Kind::Usage, "the database is closed");
    return work(*database);
  });
}

py::tuple preview_of(const RetractionPreview& preview) {
  return py::make_tuple(report_of(preview.report), preview.sample);
}

void follow_files(OpenWriter& self, const std::vector<Input>& inputs, const RunOptions& options,
                  const py::function& committed) {
  write(self, [&](Database& database) {
    database.follow(inputs, options, [&](const ChangeReport& change, const RunReport& run) {
      stay_if_python_ends();
      const py::gil_scoped_acquire gil;
      committed(report_of(change), report_of(run));
    });
  });
}

py::object update_and_run(OpenWriter& self, const py::function& changes,
                          const RunOptions& options) {
  const auto change = [&] {
    stay_if_python_ends();
    const py::gil_scoped_acquire gil;
    changes();
  };
  return report_of(
      write(self, [&](Database& database) { return database.update(change, options); }));
}

void watch_facts(OpenWriter& self, const std::vector<std::string>& predicates,
                 py::function callback) {
  const auto tell = [callback = hold(std::move(callback))](const Fact& fact, bool holds) {
    stay_if_python_ends();
    const py::gil_scoped_acquire gil;
    try {
      (*callback)(fact, holds);
    } catch (const py::error_already_set& raised) {
      // The other facts are still told, since they will not be told again.
      Call::current()->note(raised, true);
      if (!raised.matches(PyExc_Exception)) throw;
    }
  };
  write(self, [&](Database& database) { database.watch(predicates, tell); });
}

}  // namespace

void bind_databases(py::module_& module) {
  module.def("migrate", [](const Path& folder, const Settings& settings) {
    return without_gil([&] { return Database::migrate(folder, settings.options); });
  });
  py::class_<OpenWriter>(module, "Writer")
      .def_static(
          "create",
          [](const Path& folder, const Program& program, const Settings& settings) {
            return writer_from([&] { return Database::create(folder, program, settings.options); });
          })
      .def_static("open",
                  [](const Path& folder, const Settings& settings) {
                    return writer_from([&] { return Database::open(folder, settings.options); });
                  })
      .def_static(
          "temporary",
          [](const Program& program, const Settings& settings) {
            return writer_from([&] { return Database::temporary(program, settings.options); });
          })
      .def("close", [](OpenWriter& self) { self.use([](auto& database) { database.reset(); }); })
      .def("snapshot",
           [](OpenWriter& self) {
             return Locked<Snapshot>(write(self, std::mem_fn(&Database::snapshot)));
           })
      .def("program", [](OpenWriter& self) { return write(self, std::mem_fn(&Database::program)); })
      .def("change",
           [](OpenWriter& self, const std::vector<Input>& inputs, std::string_view action) {
             return report_of(write(self, [&](Database& database) {
               if (action == "load") return database.load(inputs);
               return action == "erase" ? database.erase_files(inputs)
                                        : database.retract_files(inputs);
             }));
           })
      .def("replace",
           [](OpenWriter& self, const std::vector<Input>& inputs) {
             return report_of(
                 write(self, [&](Database& database) { return database.replace(inputs); }));
           })
      .def("update", &update_and_run)
      .def("change_facts",
           [](OpenWriter& self, const std::vector<Fact>& facts, std::string_view action) {
             return report_of(write(self, [&](Database& database) {
               if (action == "load") return database.insert(facts);
               return action == "erase" ? database.erase(facts) : database.retract(facts);
             }));
           })
      .def("retract_where",
           [](OpenWriter& self, const std::string& predicate, const std::string& condition,
              bool erase) {
             return report_of(write(self, [&](Database& database) {
               return erase ? database.erase_where(predicate, condition)
                            : database.retract_where(predicate, condition);
             }));
           })
      .def("forget",
           [](OpenWriter& self, const std::optional<Value>& before,
              const std::optional<Value>& keep, bool dry_run, const RunOptions& run) {
             return report_of(write(self, [&](Database& database) {
               return database.forget({before, keep, dry_run}, run);
             }));
           })
      .def("preview",
           [](OpenWriter& self, const std::vector<Input>& inputs) {
             return preview_of(write(
                 self, [&](Database& database) { return database.preview_retract_files(inputs); }));
           })
      .def("preview_where",
           [](OpenWriter& self, const std::string& predicate, const std::string& condition) {
             return preview_of(write(self, [&](Database& database) {
               return database.preview_retract_where(predicate, condition);
             }));
           })
      .def("set_clock",
           [](OpenWriter& self, const std::optional<Value>& time) {
             write(self, [&](Database& database) { database.set_clock(time); });
           })
      .def("run",
           [](OpenWriter& self, const RunOptions& options) {
             return report_of(
                 write(self, [&](Database& database) { return database.run(options); }));
           })
      .def("follow", &follow_files)
      .def("watch", &watch_facts)
      .def("replace_program",
           [](OpenWriter& self, const Program& program, bool dry_run, bool drop_inputs,
              bool partial_history) {
             return report_of(write(self, [&](Database& database) {
               return database.replace_program(program, {dry_run, drop_inputs, partial_history});
             }));
           })
      .def("create_index",
           [](OpenWriter& self, const std::string& name, const std::string& predicate,
              const std::vector<std::string>& columns) {
             write(self, [&](Database& database) {
               database.create_index({name, predicate, columns, true});
             });
           })
      .def("drop_index", [](OpenWriter& self, const std::string& name) {
        write(self, [&](Database& database) { database.drop_index(name); });
      });
}

}  // namespace varve::python
