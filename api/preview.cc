#include "api/database_state.h"
#include "api/errors.h"
#include "api/inputs.h"
#include "engine/state/progress.h"
#include "storage/base/assert.h"
#include "storage/value/dynamic.h"
#include "varve/database.h"

namespace varve {
namespace {

/// The loaded facts of a predicate in their stored order, from some moment on.
class LoadedFacts {
 public:
  LoadedFacts(const StoreView& store, const Table& primary, Moment from, const Options& options)
      : schema_(*primary.schema),
        options_(options),
        scan_({&store, {{kInputSegment}}}, primary, nullptr,
              {.times = schema_.timed ? times_between(from, kAfterAll) : TimeRange()}) {}

  std::optional<Fact> next() {
    if (next_ == rows_.size()) {
      throw_if_cancelled(options_);
      pool_.clear();
      if (!scan_.next(pool_, rows_)) return std::nullopt;
      next_ = 0;
    }
    return to_fact(schema_, rows_[next_++]);
  }

 private:
  const Schema& schema_;
  const Options& options_;
  Scan scan_;
  Pool pool_;
  Rows rows_;
  std::size_t next_ = 0;
};

/// `after` must be `before` with at least `count` facts left out.
void add_missing(LoadedFacts before, LoadedFacts after, std::size_t count,
                 std::vector<Fact>& missing) {
  for (std::optional<Fact> kept = after.next(); count > 0;) {
    std::optional<Fact> fact = before.next();
    VARVE_ASSERT(fact.has_value());
    if (fact == kept) {
      kept = after.next();
    } else {
      missing.push_back(std::move(*fact));
      --count;
    }
  }
}

/// The retraction is really made, short of its commit, so the preview cannot differ from it.
RetractionPreview preview(
    Writer& writer, std::size_t sample,
    const std::function<void(const std::shared_ptr<Reader>& before, InputChange&)>& produce) {
  RetractionPreview result;
  std::shared_ptr<Reader> before;
  const auto inspect = [&](const ChangeReport& report, const StoreView& after, Moment from) {
    result.report = report;
    for (const ChangeReport::Predicate& line : report.predicates) {
      if (line.changed == 0) continue;
      const Table& primary =
          before->layout().primary(before->program().require(line.name, Error::Kind::Data));
      add_missing({before->store(), primary, from, writer.options()},
                  {after, primary, from, writer.options()},
                  std::min<std::uint64_t>(sample, line.changed), result.sample);
    }
  };
  writer.rehearse_retraction(
      [&](InputChange& rows) { produce(before = writer.snapshot()->of_latest_commit(), rows); },
      inspect);
  return result;
}

}  // namespace

RetractionPreview Database::preview_retract_files(const std::vector<Input>& inputs,
                                                  std::size_t sample) {
  return guarded([&] {
    Writer& writer = state_->writer;
    return preview(writer, sample, [&](const std::shared_ptr<Reader>&, InputChange& rows) {
      add_files(inputs, writer.options(), rows);
    });
  });
}

RetractionPreview Database::preview_retract_where(const std::string& predicate,
                                                  const std::string& condition,
                                                  std::size_t sample) {
  return guarded([&] {
    return preview(state_->writer, sample,
                   [&](const std::shared_ptr<Reader>& before, InputChange& rows) {
                     add_matching(before, predicate, condition, rows);
                   });
  });
}

}  // namespace varve
