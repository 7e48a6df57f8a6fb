#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "storage/base/thread_pool.h"
#include "storage/value/schema.h"
#include "varve/input.h"

namespace varve {

struct IngestTotals {
  std::uint64_t rows = 0;
  std::uint64_t skipped = 0;      ///< Bad rows that were left out.
  std::uint64_t other_facts = 0;  ///< In a file of facts, those of other predicates.
  std::vector<std::string> warnings;

  void operator+=(const IngestTotals& more) {
    rows += more.rows;
    skipped += more.skipped;
    other_facts += more.other_facts;
    warnings.insert(warnings.end(), more.warnings.begin(), more.warnings.end());
  }
};

struct RejectedRow {
  std::string file;
  std::uint64_t line = 0;  ///< 0 if it has none.
  std::string reason;
  std::string text;
};

class Loader;

struct IngestSink {
  /// A batch is handed over once its rows and pool take about this many bytes.
  std::size_t batch_bytes = std::size_t{16} << 20;
  /// Gets the rows in file order. May throw, which ends the reading.
  std::function<void(Batch)> accept;
  /// Called every megabyte or so with the bytes of the file read and its size (0 if unknown).
  /// May throw, which ends the reading.
  std::function<void(std::uint64_t done, std::uint64_t total)> progress;
  /// Share the parsing, if given. The two functions are called only on the calling thread.
  ThreadPool* threads = nullptr;
  /// Roughly the most that text and rows may take while they are parsed ahead of their turn.
  std::size_t memory = std::size_t{256} << 20;
  /// If given, it is called after the last rows of each file, such as each member of an archive.
  std::function<void(const std::string& label)> end_file;
  /// A row before this time is bad. For a static predicate it must stay as it is.
  Word begins = std::numeric_limits<Word>::min();
  /// Gets the bad rows under InputOptions::OnError::Keep.
  std::function<void(const RejectedRow&)> reject;
  /// If given, ingest() tells it of each piece of text, once that is decompressed. It may throw.
  std::function<void(std::size_t bytes)> meter;
  /// If given, ingest() calls it before the first row of each file.
  std::function<void(Loader&)> prepare;
};

/// Checks the options of the inputs of one command, and makes sure that no rejects file is one of
/// them.
void check_inputs(std::span<const Input> inputs);
/// The same, and empties the rejects files, to which ingest() only appends.
void prepare_inputs(std::span<const Input> inputs);

class YearPlan;

/// Streams a file into typed rows of `schema`, in bounded memory. Throws Error::Kind::Data, naming
/// file, line, column and value. Rows, totals, rejects and errors are the same for any threads.
/// With no plan, each file in an archive begins in --year.
IngestTotals ingest(const Input& input, const Schema& schema, const IngestSink& sink,
                    YearPlan* years = nullptr);

}  // namespace varve
