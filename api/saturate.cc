#include "varve/saturate.h"

#include <algorithm>
#include <exception>

namespace varve::detail {

/// A temporary database that runs on whenever a model is asked for that it has not found yet.
class ModelRange::Search {
 public:
  Search(Database database, const RunOptions& limits)
      : database_(std::move(database)),
        limits_(limits),
        most_(limits.models.value_or(UINT64_MAX)) {}

  bool has(std::size_t number) {
    if (number > most_) return false;
    while (number > found_ && !ended_) advance(number);
    if (number > found_ && failure_) std::rethrow_exception(failure_);
    return number <= found_;
  }

  Model model(std::size_t number) {
    if (!has(number) && (found_ > 0 || !snapshot_)) {
      throw Error(Error::Kind::Query, "there is no model " + std::to_string(number));
    }
    return snapshot_->model(number);  // With no model at all, its error says why.
  }

 private:
  /// A snapshot costs time for each model, so one for each would make a full walk quadratic.
  static constexpr std::uint64_t kFoundSingly = 8;

  void advance(std::uint64_t number) {
    const std::uint64_t wanted =
        std::min(most_, number <= kFoundSingly ? number : std::max(number, 2 * found_));
    // Combinations can be numbered only once every entity's search is finished.
    limits_.models = database_.program().partition().empty() ? std::optional(wanted) : std::nullopt;
    try {
      const RunReport report = database_.run(limits_);
      if (report.outcome == RunReport::Outcome::Limit) {
        throw Error(Error::Kind::Limit, report.message);
      }
      if (report.outcome == RunReport::Outcome::Interrupted) {
        throw Error(Error::Kind::Interrupted, "the search for models was cancelled");
      }
      ended_ = report.outcome == RunReport::Outcome::Complete;
    } catch (const Error&) {
      failure_ = std::current_exception();  // The models before it come first.
    }
    snapshot_ = database_.snapshot();
    found_ = failure_ && (snapshot_->status().provisional || !limits_.models)
                 ? 0
                 : snapshot_->model_count();
    ended_ = ended_ || failure_ || found_ < wanted;
  }

  Database database_;
  RunOptions limits_;
  std::uint64_t most_;
  std::optional<Snapshot> snapshot_;
  std::uint64_t found_ = 0;
  bool ended_ = false;
  std::exception_ptr failure_;
};

ModelRange::ModelRange(const Program& program, const FactReader& input, const Options& options,
                       const RunOptions& limits) {
  Database database = Database::temporary(program, options);
  database.insert_from(input);
  search_ = std::make_shared<Search>(std::move(database), limits);
}

Model ModelRange::Iterator::operator*() const { return search_->model(number_); }

bool ModelRange::Iterator::operator==(std::default_sentinel_t) const {
  return !search_->has(number_);
}

}  // namespace varve::detail
