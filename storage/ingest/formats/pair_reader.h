#pragma once

#include <string>
#include <string_view>

#include "storage/ingest/formats/named_fields.h"
#include "storage/ingest/stream/text_stream.h"

namespace varve {

/// Reads a format in which each line names its values.
class PairReader : public RecordReader {
 public:
  PairReader(TextStream& text, const Mapping& mapping) : text_(text), names_(mapping, *this) {}
  /// For a fork of `file`.
  PairReader(TextStream& text, const PairReader& file)
      : RecordReader(file), text_(text), names_(file.names_, *this) {}

  bool next(Record& record) final;
  std::vector<std::string> unmatched() const final { return names_.unmatched(); }
  bool divisible() const final { return !names_.discovering(); }

 protected:
  virtual bool take_line(Record& record) { return text_.take_line(record); }
  /// Places the values of `record.raw`, or gives the record a fault.
  virtual void read_pairs(Record& record) = 0;

  const NamedFields::Use& use_of(std::string_view key) { return names_.use_of(key_.assign(key)); }
  /// A cell of the bytes that escapes have spelled, which are a fault if they are no text.
  Cell decoded(std::string_view bytes, Record& record);

  TextStream& text_;
  NamedFields names_;
  Scratch scratch_;  ///< Lasts for one record.

 private:
  std::string key_;
};

/// The size of a value that may hold spaces without quotes, and so runs up to the next ` key=`.
std::size_t size_before_next_key(std::string_view text);

}  // namespace varve
