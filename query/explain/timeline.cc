#include <absl/container/flat_hash_map.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "engine/state/progress.h"
#include "engine/state/reader.h"
#include "query/explain/axis.h"
#include "query/explain/wording.h"
#include "query/format/width.h"
#include "storage/value/encoding.h"
#include "storage/value/print.h"
#include "varve/explain.h"

namespace varve {
namespace {

constexpr std::size_t kTimelineWidth = 80;
constexpr std::size_t kTimelineLanes = 12;
constexpr std::size_t kLabelCells = 24;
constexpr std::size_t kLeastCells = 10;
constexpr std::size_t kTrackedValues = 1 << 16;

struct Lane {
  std::string value;  // Encoded.
  std::string label;
  std::vector<std::uint64_t> counts;
  std::uint64_t total = 0;
};

class TimelineDrawing {
 public:
  TimelineDrawing(const Model& model, PredicateId predicate, std::size_t by)
      : reader_(*model.reader()),
        source_(reader_.facts(model.number(), predicate)),
        table_(reader_.layout().primary(predicate)),
        schema_(*table_.schema),
        by_(by) {}

  std::string draw(const Display& display) {
    const std::optional<Word> first = outermost_time(source_, table_, false);
    if (!first) return schema_.name + ": no facts\n";
    times_ = {*first, *outermost_time(source_, table_, true)};
    choose_lanes(display.max_rows == 0 ? kTimelineLanes
                                       : std::min(display.max_rows, kTimelineLanes));
    for (const Lane& lane : lanes_)
      label_cells_ = std::max(label_cells_, terminal_width(lane.label));

    const std::size_t width = display.width == 0 ? kTimelineWidth : display.width;
    const std::size_t margins = label_cells_ + with_commas(total_).size() + 4;
    axis_ = fit_axis(times_, timestamps(), std::max(width, margins + kLeastCells) - margins);
    fill_lanes();
    return fmt::format("{}: {}\n", schema_.name, counted(total_, "fact")) + draw_lanes(display) +
           paint(draw_legend(), Ink::Faint, display) + '\n';
  }

 private:
  bool timestamps() const { return schema_.slot_type(0)->kind == Kind::Time; }

  /// Visits each fact's time and its encoded value in the column.
  template <typename Visit>
  void scan(const Visit& visit) const {
    Scan scan(source_, table_, nullptr, {.slots = by_ < 64 ? SlotMask{1} << by_ : kAllSlots});
    Pool pool;
    Rows rows(schema_.width());
    std::string value;
    for (; scan.next(pool, rows); pool.clear()) {
      throw_if_cancelled(reader_.options());
      for (std::size_t i = 0; i < rows.size(); ++i) {
        value.clear();
        if (by_ != 0) encode(schema_.slot_type(by_), rows[i][by_], value);
        visit(rows[i][0], value);
      }
    }
  }

  /// Misra and Gries's summary finds the frequent values in bounded memory.
  void choose_lanes(std::size_t most) {
    absl::flat_hash_map<std::string, std::uint64_t> counts;
    scan([&](Word, const std::string& value) {
      ++total_;
      if (counts.size() == kTrackedValues && !counts.contains(value)) {
        for (auto& entry : counts) --entry.second;
        absl::erase_if(counts, [](const auto& entry) { return entry.second == 0; });
      }
      ++counts[value];
    });
    for (const auto& [value, count] : counts) lanes_.push_back({.value = value, .total = count});
    sort_lanes();
    lanes_.resize(std::min(lanes_.size(), most));
    Pool pool;
    const Type* type = schema_.slot_type(by_);
    for (Lane& lane : lanes_) {
      std::string_view bytes = lane.value;
      if (by_ != 0)
        lane.label = one_line(print_value(type, decode(type, bytes, pool)), kLabelCells);
    }
  }

  void sort_lanes() {
    std::ranges::sort(lanes_, [](const Lane& a, const Lane& b) {
      return std::tie(b.total, a.value) < std::tie(a.total, b.value);
    });
  }

  void fill_lanes() {
    absl::flat_hash_map<std::string, Lane*> by_value;
    for (Lane& lane : lanes_) {
      lane.counts.resize(axis_.size);
      lane.total = 0;
      by_value[lane.value] = &lane;
    }
    scan([&](Word time, const std::string& value) {
      const auto found = by_value.find(value);
      if (found == by_value.end()) return;
      peak_ = std::max(peak_, ++found->second->counts[axis_.cell_of(time)]);
      ++found->second->total;
    });
    sort_lanes();
  }

  std::string draw_lanes(const Display& display) const {
    constexpr std::array kBars{" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
    std::string out;
    std::uint64_t others = total_;
    for (const Lane& lane : lanes_) {
      std::string bars;
      for (const std::uint64_t count : lane.counts) bars += kBars[(count * 8 + peak_ - 1) / peak_];
      const std::string padding(label_cells_ - terminal_width(lane.label) + (by_ != 0 ? 1 : 0),
                                ' ');
      out += fmt::format("{}{}│{}│ {}\n", lane.label, padding, paint(bars, Ink::Accent, display),
                         with_commas(lane.total));
      others -= lane.total;
    }
    if (others == 0) return out;
    return out + fmt::format("and {} with other values of {}\n", counted(others, "fact"),
                             schema_.columns[by_].name);
  }

  std::string draw_legend() const {
    const Type* time = schema_.slot_type(0);
    const Type step{timestamps() ? Kind::Duration : Kind::Int};
    return fmt::format("{} to {}; a cell is {}, █ is {}", print_value(time, times_.first),
                       print_value(time, times_.last),
                       print_value(&step, static_cast<Word>(axis_.step)), counted(peak_, "fact"));
  }

  const Reader& reader_;
  FactSource source_;
  const Table& table_;
  const Schema& schema_;
  std::size_t by_;  // A slot, or 0 for a single lane.
  TimeRange times_;
  Axis axis_;
  std::vector<Lane> lanes_;
  std::size_t label_cells_ = 0;
  std::uint64_t total_ = 0;
  std::uint64_t peak_ = 0;
};

std::size_t lane_column(const Schema& schema, std::string_view name) {
  if (name.empty()) return 0;
  std::string choices;
  for (std::size_t i = 1; i < schema.columns.size(); ++i) {
    if (schema.columns[i].name == name) return i;
    choices += (i == 1 ? "" : ", ") + schema.columns[i].name;
  }
  throw Error(Error::Kind::Query,
              fmt::format("cannot draw {} by `{}`: besides its time it has {}", schema.name,
                          one_line(name), choices.empty() ? "no column" : choices));
}

}  // namespace

std::string draw_timeline(const Model& model, std::string_view predicate, std::string_view by,
                          const Display& display) {
  const CheckedProgram& program = model.reader()->program();
  const PredicateId id = program.require(predicate, Error::Kind::Query);
  const Schema& schema = program.predicates[id].schema;
  if (!schema.timed) {
    throw Error(Error::Kind::Query,
                fmt::format("{} has no timeline: its first column is not a time", schema.name));
  }
  return TimelineDrawing(model, id, lane_column(schema, by)).draw(display);
}

}  // namespace varve
