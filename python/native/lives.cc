#include <array>

#include "python/native/parts.h"
#include "varve/life.h"

namespace varve::python {
namespace {

/// The arguments of varve.life.LifeCell, for each lane's cells that have facts.
py::list cells_of(const Life& life) {
  constexpr std::array kRoles{"loaded", "settled", "uncertain", "added", "removed"};
  py::list cells;
  for (const Life::Track& track : life.tracks) {
    for (const Life::Lane& lane : track.lanes) {
      py::dict values;
      for (std::size_t i = 0; i < lane.values.size(); ++i)
        values[py::int_(track.columns[i])] = lane.values[i];
      for (std::size_t i = 0; i < lane.cells.size(); ++i) {
        const Life::Count& count = lane.cells[i];
        if (count.facts == 0) continue;
        cells.append(py::make_tuple(
            track.predicate, kRoles.at(static_cast<std::size_t>(track.role)), values,
            py::make_tuple(life.borders[i], life.borders[i + 1], count.facts, count.certain,
                           count.first,
                           life.has_probabilities ? std::optional(count.expected) : std::nullopt)));
      }
    }
  }
  return cells;
}

py::list stretches_of(const Life& life) {
  py::list stretches;
  for (const auto& [first, last] : life.stretches)
    stretches.append(py::make_tuple(life.borders[first], life.borders[last + 1]));
  return stretches;
}

}  // namespace

void bind_lives(py::module_& module) {
  py::class_<Life>(module, "Life")
      .def(py::init([](Locked<Snapshot>& snapshot, const std::optional<Value>& from,
                       const std::optional<Value>& to, std::size_t cells,
                       const std::vector<std::string>& predicates) {
        return snapshot.use([&](const Snapshot& own) {
          return read_life(own, {from, to, cells, predicates});
        });
      }))
      .def("kind",
           [](const Life& life) {
             constexpr std::array kKinds{"settled", "doubtful", "impossible", "unfinished",
                                         "not run"};
             return kKinds.at(static_cast<std::size_t>(life.kind));
           })
      .def("cells", &cells_of)
      .def("stretches", &stretches_of)
      .def("svg", [](const Life& life, std::size_t width, bool on_paper) {
        return to_string(draw_life(life, {width, on_paper}));
      });
}

}  // namespace varve::python
