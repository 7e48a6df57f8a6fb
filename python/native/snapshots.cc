#include <sstream>

#include "python/native/parts.h"
#include "python/native/settings.h"
#include "varve/changes.h"
#include "varve/explain.h"
#include "varve/sql.h"

namespace varve::python {
namespace {

using LockedSnapshot = Locked<Snapshot>;
using LockedModel = Locked<Model>;

py::tuple tuple_of(const Explanation& found) {
  py::object pattern = py::none();
  if (found.pattern)
    pattern =
        py::make_tuple(found.pattern->facts, found.pattern->certain, found.pattern->probability);
  return py::make_tuple(found.holds, text_of(found.text), found.model, found.certain,
                        found.possible, found.probability, pattern);
}

py::tuple explain_fact(LockedSnapshot& self, const std::string& pattern, std::size_t depth,
                       std::optional<std::size_t> model) {
  return tuple_of(self.use([&](Snapshot& snapshot) {
    return why_matching(snapshot, pattern, {.depth = depth, .model = model});
  }));
}

void bind_changes(py::module_& module) {
  py::class_<Locked<ChangeCursor>>(module, "ChangeCursor")
      .def("fetch", [](Locked<ChangeCursor>& self, std::size_t most) {
        return self.use([&](ChangeCursor& cursor) {
          std::vector<std::tuple<std::uint64_t, Fact, bool, std::vector<std::string>, bool>> some;
          for (std::optional<FactChange> next; some.size() < most && (next = cursor.next());)
            some.emplace_back(next->number, std::move(next->fact), next->holds,
                              std::move(next->columns), next->is_erased);
          return some;
        });
      });
}

void bind_models(py::module_& module) {
  py::class_<Locked<FactCursor>>(module, "Facts")
      .def("fetch", [](Locked<FactCursor>& self, std::size_t most) {
        return self.use([&](FactCursor& cursor) {
          std::vector<Fact> facts;
          for (std::optional<Fact> fact; facts.size() < most && (fact = cursor.next());)
            facts.push_back(std::move(*fact));
          return facts;
        });
      });

  py::class_<LockedModel>(module, "Model")
      .def("facts",
           [](LockedModel& self, const std::string& predicate, const std::optional<Value>& from) {
             return self.derive([&](Model& model) { return model.facts(predicate, from); });
           })
      .def("count",
           [](LockedModel& self, const std::string& predicate) {
             return self.use([&](Model& model) { return model.count(predicate); });
           })
      .def("added", [](LockedModel& self) { return self.use(std::mem_fn(&Model::added)); })
      .def("removed", [](LockedModel& self) { return self.use(std::mem_fn(&Model::removed)); })
      .def("ln_weight", [](LockedModel& self) { return self.use(std::mem_fn(&Model::ln_weight)); })
      .def("probability",
           [](LockedModel& self) { return self.use(std::mem_fn(&Model::probability)); })
      .def("cost", [](LockedModel& self) { return self.use(std::mem_fn(&Model::cost)); })
      .def("text",
           [](LockedModel& self, const std::vector<std::string>& predicates) {
             std::ostringstream out;
             self.use([&](Model& model) { model.write(out, predicates); });
             return text_of(out.str());
           })
      .def("why",
           [](LockedModel& self, const std::string& pattern, std::size_t depth) {
             return tuple_of(self.use(
                 [&](Model& model) { return why_matching(model, pattern, {.depth = depth}); }));
           })
      .def("ask",
           [](LockedModel& self, const std::string& body) {
             return self.derive([&](Model& model) { return ask(model, body); });
           })
      .def("diff",
           [](LockedModel& self, LockedModel& other) {
             if (!self.shares_with(other))
               throw Error(Error::Kind::Usage, "the two models must be of one snapshot");
             return self.derive([&](Model& model) { return diff(model, other.unguarded()); });
           })
      .def("timeline", [](LockedModel& self, const std::string& predicate, const std::string& by,
                          std::size_t width) {
        return text_of(self.use(
            [&](Model& model) { return draw_timeline(model, predicate, by, {.width = width}); }));
      });
}

}  // namespace

void bind_snapshots(py::module_& module) {
  bind_models(module);
  bind_changes(module);
  py::class_<Locked<SnapshotReader>>(module, "SnapshotReader")
      .def(py::init([](const std::filesystem::path& folder, const Settings& settings) {
        return Locked(SnapshotReader(folder, settings.options));
      }))
      .def("latest_if_new", [](Locked<SnapshotReader>& self) -> std::optional<LockedSnapshot> {
        std::optional<Snapshot> latest = self.use(std::mem_fn(&SnapshotReader::latest_if_new));
        return latest ? std::optional(LockedSnapshot(*std::move(latest))) : std::nullopt;
      });
  py::class_<LockedSnapshot>(module, "Snapshot")
      .def(py::init([](const std::filesystem::path& folder, const Settings& settings) {
        return LockedSnapshot(
            without_gil([&] { return Snapshot::open(folder, settings.options); }));
      }))
      .def("changes",
           [](LockedSnapshot& self, std::optional<std::uint64_t> after) {
             return self.derive([&](Snapshot& snapshot) { return ChangeCursor(snapshot, after); });
           })
      .def("program",
           [](LockedSnapshot& self) { return self.use(std::mem_fn(&Snapshot::program)); })
      .def("status",
           [](LockedSnapshot& self) { return report_of(self.use(std::mem_fn(&Snapshot::status))); })
      .def(
          "indexes",
          [](LockedSnapshot& self) {
            py::list all;
            for (const Index& index : self.use(std::mem_fn(&Snapshot::indexes)))
              all.append(py::make_tuple(index.name, index.predicate, index.columns, index.by_user));
            return all;
          })
      .def("model",
           [](LockedSnapshot& self, std::size_t number) {
             return self.derive([&](Snapshot& snapshot) { return snapshot.model(number); });
           })
      .def("entity",
           [](LockedSnapshot& self, const std::vector<Value>& key) {
             return self.derive([&](Snapshot& snapshot) { return snapshot.entity(key); });
           })
      .def("best", [](LockedSnapshot& self) { return self.derive(std::mem_fn(&Snapshot::best)); })
      .def(
          "skip_unfinished",
          [](LockedSnapshot& self) { return self.derive(std::mem_fn(&Snapshot::skip_unfinished)); })
      .def("sql",
           [](LockedSnapshot& self, std::optional<std::size_t> model) {
             return self.derive([&](Snapshot& snapshot) { return Sql(snapshot, model); });
           })
      .def("why", &explain_fact)
      .def("paths",
           [](LockedSnapshot& self, std::size_t width) {
             return text_of(self.use(
                 [&](Snapshot& snapshot) { return draw_paths(snapshot, {.width = width}); }));
           })
      .def("verify",
           [](LockedSnapshot& self, bool deep) {
             return self.use([&](Snapshot& snapshot) { return snapshot.verify(deep); });
           })
      .def("backup", [](LockedSnapshot& self, const std::filesystem::path& folder) {
        self.use([&](Snapshot& snapshot) { snapshot.backup(folder); });
      });
}

}  // namespace varve::python
