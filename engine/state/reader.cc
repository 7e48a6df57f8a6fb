#include "engine/state/reader.h"

#include <fmt/format.h>

#include <algorithm>

#include "storage/store/format.h"
#include "storage/value/dynamic.h"
#include "storage/value/print.h"

namespace varve {
namespace {

using State = PathRecord::State;

Status read_status(const Ledger& ledger, const std::vector<PathId>& models) {
  const CheckedProgram& program = ledger.program();
  const auto as_time = [&](std::optional<Word> time) {
    return time ? std::optional(to_value(program.time_type, *time)) : std::nullopt;
  };
  Status status{.format = stored_format(ledger.store()),
                .commit = commit_number(ledger.store()),
                .disk_bytes = ledger.store().disk_bytes(),
                .models = models.size(),
                .revised_inputs = ledger.variants.all().size() - 1,
                .latest_input = as_time(ledger.latest_input()),
                .stopped = ledger.state.stopped,
                .missing_extensions = ledger.missing_extensions()};
  status.complete = is_complete(ledger);
  if (program.horizon_latest && is_time(ledger.horizon())) {
    status.clock = as_time(static_cast<Word>(ledger.horizon()));
  }
  if (models.empty()) {
    status.no_model = explain_no_model(ledger);
    return status;
  }
  status.provisional = ledger.paths[models[0]].state == State::Open;
  status.computed_through =
      as_time(outermost_time(ledger.facts(models[0], kNow), ledger.layout().primary(kNow), true));
  return status;
}

}  // namespace

bool is_complete(const Ledger& ledger) {
  return std::ranges::none_of(ledger.paths.all(), [](const auto& entry) {
    return entry.second.state == State::Open || !entry.second.splits.empty();
  });
}

std::vector<PathId> list_models(const Ledger& ledger) {
  std::vector<std::pair<std::int64_t, PathId>> found;
  for (const State state : {State::Exhausted, State::Open}) {
    for (const auto& [id, path] : ledger.paths.all()) {
      if (path.state == state) found.emplace_back(path.rank != 0 ? path.rank : INT64_MAX, id);
    }
    if (!found.empty()) break;
  }
  std::ranges::sort(found);
  std::vector<PathId> models;
  models.reserve(found.size());
  for (const auto& [rank, id] : found) models.push_back(id);
  return models;
}

std::string explain_no_model(const Ledger& ledger) {
  const CheckedProgram& program = ledger.program();
  const VariantRecord* last = &ledger.variants[0];
  for (const auto& [id, variant] : ledger.variants.all()) {
    if (variant.failed_at > last->failed_at) last = &variant;
  }
  if (last->failures.empty()) return "there is no model: a `fail` rule closed every candidate";
  std::string text = "there is no model: the last candidates were closed ";
  text += is_time(last->failed_at)
              ? "at " + print_value(program.time_type, static_cast<Word>(last->failed_at))
              : "before all time points";
  text += " by";
  for (const VariantRecord::Failure& failure : last->failures) {
    const Span span = program.rules.at(failure.rule).span;
    text +=
        fmt::format("\n  {}: {}", locate(program.sources, span), excerpt(program.sources, span));
    if (!failure.bindings.empty()) text += "\n    with " + failure.bindings;
  }
  if (const std::size_t revised = ledger.variants.all().size() - 1; revised > 0) {
    text += fmt::format("\n  {} revised input{} no model either", revised,
                        revised == 1 ? " has" : "s have");
  }
  return text;
}

Reader::Reader(StoreView store, const FunctionTable& functions, Options options)
    : store_(std::move(store)),
      options_(std::move(options)),
      ledger_(store_, functions, options_.extensions),
      models_(list_models(ledger_)),
      status_(read_status(ledger_, models_)) {}

PathId Reader::path_of(std::size_t model) const {
  if (models_.empty()) throw Error(Error::Kind::Query, status_.no_model);
  if (model >= 1 && model <= models_.size()) return models_[model - 1];
  throw Error(Error::Kind::Query, fmt::format("there is no model {}: the database has {} model{}{}",
                                              model, models_.size(), models_.size() == 1 ? "" : "s",
                                              status_.complete ? "" : " so far"));
}

std::vector<Share> Reader::shares(PredicateId predicate) const {
  std::vector<Share> shares;
  // For each segment, how many models see it through each time. All see it from its start.
  std::map<SegmentId, std::map<Word, std::size_t>> ends;
  std::map<SegmentId, Word> starts;
  std::map<const Patch*, std::size_t> by_patch;
  for (const PathId path : models_) {
    FactSource facts = ledger_.facts(path, predicate);
    if (program().predicates[predicate].input) {
      const auto [entry, is_new] = by_patch.try_emplace(facts.patch.get(), shares.size());
      if (is_new) shares.push_back({std::move(facts)});
      ++shares[entry->second].models;
      continue;
    }
    for (const Slice& slice : facts.slices) {
      starts[slice.segment] = slice.times.first;
      ++ends[slice.segment][slice.times.last];
    }
  }
  for (const auto& [segment, counts] : ends) {
    std::size_t models = 0;
    for (auto end = counts.rbegin(); end != counts.rend(); ++end) {
      models += end->second;
      const auto before = std::next(end);
      const Word first = before == counts.rend() ? starts[segment] : before->first + 1;
      shares.push_back(
          {{&store_, {{segment, {first, end->first}, &ledger_.extent(segment, predicate)}}},
           models});
    }
  }
  return shares;
}

std::uint64_t Reader::count(const FactSource& facts, PredicateId predicate) const {
  const Table& primary = layout().primary(predicate);
  if (facts.patch) return count_facts(facts, primary);
  std::uint64_t rows = 0;
  for (const Slice& slice : facts.slices) {
    const Extent& whole = ledger_.extent(slice.segment, predicate);
    const bool from_start =
        slice.times.first == kMinTime || slice.times.first <= ledger_.segments[slice.segment].from;
    rows += from_start && slice.times.last >= whole.last ? whole.rows
                                                         : count_facts({&store_, {slice}}, primary);
  }
  return rows;
}

}  // namespace varve
