#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <vector>

#include "storage/table/scan.h"
#include "varve/options.h"

namespace varve::sql {

/// Rows, one at a time.
class RowStream {
 public:
  virtual ~RowStream() = default;
  /// Null at the end, after which it must not be called. The row lasts until the next call.
  virtual const Word* next() = 0;
};
using Stream = std::unique_ptr<RowStream>;

/// What the streams of one statement share.
struct Resources {
  const Options& options;
  std::size_t memory_left = 0;  ///< For rows held to be indexed, sorted or counted.

  /// Throws Error::Kind::Interrupted if the caller asks.
  void check_cancelled() const;
};

/// The account of one use of a table in a statement.
struct Meter {
  Resources& resources;
  /// The rows decoded and not delivered, with each seek counted as the rows that take as long.
  std::int64_t waste = 0;
};

/// One series, in the order of time that `options` asks for.
Stream read_series(FactSource facts, const Table& table, const Word* key,
                   const ScanOptions& options, Meter& meter);

/// One stream after another, until `open` gives null.
Stream chain(std::function<Stream()> open);

using OpenStream = std::function<Stream(std::size_t)>;

/// Streams 0 to count - 1, each opened when the one before has ended.
Stream concatenate(std::size_t count, OpenStream open);

/// The rows of streams that are each in that order of time, in that order.
Stream merge_by_time(std::size_t count, const OpenStream& open, bool backward);

/// The rows, each with one more word after its `width`.
Stream append_word(Stream rows, std::size_t width, Word word);

}  // namespace varve::sql
