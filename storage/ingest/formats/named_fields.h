#pragma once

#include <absl/container/flat_hash_map.h>

#include <string>
#include <utility>
#include <vector>

#include "storage/ingest/formats/mapping.h"
#include "storage/ingest/stream/mending.h"
#include "storage/ingest/stream/record.h"

namespace varve {

/// Puts the values of records that name them, and may vary from one to the next, in fixed cells.
class NamedFields {
 public:
  /// What is to be done with the values of one name.
  struct Use {
    std::vector<std::pair<std::size_t, Fit>> cells;
    bool has_wanted_parts = false;  ///< A field that is asked for may lie within such a value.
    std::uint64_t met = 0;          ///< When the name was last met, in calls of use_of().
  };

  /// Keeps the reader's revision, and its fields: those that the mapping asks for or, if none,
  /// every name as it appears.
  NamedFields(const Mapping& mapping, RecordReader& reader);
  /// For a fork of the reader of `other`.
  NamedFields(const NamedFields& other, RecordReader& reader);

  /// Whether the fields are whatever names appear.
  bool discovering() const { return discovering_; }
  /// That of the column which a cell is for, without its `?`. Text if there is none.
  Kind kind(std::size_t cell) const { return fields_[cell].kind; }
  /// See RecordReader::unmatched.
  std::vector<std::string> unmatched() const;

  /// The result lasts until the next call.
  const Use& use_of(const std::string& name);

  /// One record: begin(), a place() for each value, and end(), which may give it a fault.
  void begin(Record& record);
  void place(const Use& use, Cell value);
  void place(const std::string& name, Cell value) { place(use_of(name), value); }
  /// A value that the record has only by implication, as from an object around it. The first offer
  /// counts, and only in a file whose records have no such field of their own.
  void offer(const std::string& name, Cell value);
  /// `around` lists further names that could have been offered, for a message.
  void end(std::string_view around = {});

  /// Whether a column would take an offer of that name.
  bool is_open_to(const std::string& name);

 private:
  struct Field {
    FieldName name;
    bool mapped = false;
    Kind kind = Kind::Text;
    bool is_required = false;
    bool takes_offers = true;
    Fit fit = Fit::None;   // Of the name that filled it in this record.
    Fit best = Fit::None;  // Of any name in earlier records.
    bool tied = false;
    bool is_copy = false;  // See Mapping::copy.

    bool is_open() const { return takes_offers && best >= Fit::Implied; }
  };

  Use& known_use(const std::string& name);
  Use& learn(const std::string& name);
  void check(Field& field, Cell& cell);
  std::string list_own_names() const;

  RecordReader& reader_;
  bool discovering_;
  std::vector<Field> fields_;
  absl::flat_hash_map<std::string, Use> uses_;
  Use unused_;  // Of the names past those that are discovered.
  Record* record_ = nullptr;
  std::uint64_t names_met_ = 0;
  std::uint64_t names_before_record_ = 0;
  std::string first_names_;  // Of the first record.
  Scratch complaints_;
};

}  // namespace varve
