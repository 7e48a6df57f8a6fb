#pragma once

#include <memory>
#include <optional>

#include "storage/ingest/formats/readers.h"
#include "storage/ingest/load/loader.h"

namespace varve {

/// Tails one file, or standard input. A half-written record waits until it is whole. When the file
/// is renamed or truncated, what is left of the old one is read first, and then the new one from
/// its start. The file need not exist yet.
class Follower {
 public:
  /// The input and the schema must outlive it.
  Follower(const Input& input, const Schema& schema);

  /// Delivers the rows that have come, a bounded number of them, and never waits.
  IngestTotals poll(const IngestSink& sink);
  /// Whether the last poll read all there was.
  bool caught_up() const { return allowance_ > 0; }
  /// A pipe ends; a file never does.
  bool ended() const { return ended_; }

 private:
  bool open();
  void reject_remainder(const IngestSink& sink);

  const Input& input_;
  Loader loader_;
  std::size_t allowance_ = 1;  // Bytes that this poll may still read.
  bool is_pipe_ = false;
  bool ended_ = false;
  bool truncated_ = false;
  std::optional<CsvLayout> layout_;
  std::optional<TextStream> text_;
  std::unique_ptr<RecordReader> reader_;
};

}  // namespace varve
