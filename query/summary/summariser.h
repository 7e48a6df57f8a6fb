#pragma once

#include <list>
#include <map>

#include "query/summary/collector.h"
#include "storage/table/scan.h"
#include "varve/options.h"

namespace varve {

/// Reads a predicate's facts on all threads, and gives their summary.
///
/// Each thread has a *part*: a stretch of time, with a scan and a Collector of its own. They read
/// in rounds of about a millisecond. Between two rounds, a thread whose part has ended takes over
/// the later half of the longest that is left. So nothing need be known of how the facts are
/// spread.
class Summariser {
 public:
  /// All that it is given by reference must outlive it. `memory` is for the groups.
  Summariser(const SummaryPlan& plan, const FactSource& facts, const Table& primary,
             TimeRange times, const Options& options, std::size_t memory);

  /// The next rows of the summary, or nothing at its end.
  std::optional<Batch> next();

 private:
  struct Part {
    Part(const Summariser& whole, TimeRange times);

    std::map<const StoreView*, StoreView> views;  ///< A view serves one thread at a time.
    FactSource facts;
    Scan scan;
    TimeRange times;  ///< It gives up its later ones while the scan goes on.
    std::optional<Word> reached;
    std::uint64_t rows_read = 0;
    bool has_ended = false;
    std::unique_ptr<Collector> collector;
    Batch batch;
  };

  void read(Part& part, std::size_t batches) const;
  bool divide_longest();
  void gather(Part& part);

  const SummaryPlan& plan_;
  FactSource facts_;
  const Table& primary_;
  const Options& options_;
  std::size_t memory_;
  std::list<Part> parts_;
  std::unique_ptr<Collector> gathered_;
  ThreadPool threads_;
};

std::unique_ptr<Collector> collector_for(const SummaryPlan& plan, const Schema& schema);

}  // namespace varve
