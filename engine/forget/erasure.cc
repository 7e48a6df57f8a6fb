#include "engine/forget/erasure.h"

#include <absl/container/flat_hash_set.h>
#include <absl/strings/ascii.h>
#include <fmt/format.h>

#include "engine/feed/change_log.h"
#include "engine/feed/shown_table.h"
#include "engine/feed/trimming.h"
#include "engine/forget/copies.h"
#include "engine/forget/remnants.h"
#include "storage/table/merge.h"
#include "storage/table/stored.h"
#include "storage/value/dynamic.h"
#include "storage/value/value_encoding.h"

namespace varve {
namespace {

/// The texts in a value, and the digits of a number that is long enough to name someone.
void for_each_text(const Value& value, absl::FunctionRef<void(const std::string&)> visit) {
  constexpr std::int64_t kLeastIdentifier = 100'000;
  if (const auto* text = std::get_if<std::string>(&value)) {
    if (!text->empty()) visit(*text);
  } else if (const auto* number = std::get_if<std::int64_t>(&value)) {
    if (*number >= kLeastIdentifier) visit(std::to_string(*number));
  } else if (const auto* compound = std::get_if<Compound>(&value)) {
    for (const Value& item : compound->items) for_each_text(item, visit);
  }
}

void for_each_text(const Schema& schema, const Word* row,
                   absl::FunctionRef<void(const std::string&)> visit) {
  for (std::size_t slot = 1; slot < schema.width(); ++slot)
    for_each_text(to_value(schema.slot_type(slot), row[slot]), visit);
}

/// Whether one of the texts stands in it, and not as a part of a longer word or number.
bool mentions(std::string_view within, const std::set<std::string, std::less<>>& texts) {
  const auto is_inside_word = [&](std::size_t at) {
    return at > 0 && at < within.size() && absl::ascii_isalnum(within[at - 1]) &&
           absl::ascii_isalnum(within[at]);
  };
  for (std::size_t first = 0; first < within.size(); ++first) {
    for (std::size_t end = first + 1; end <= within.size() && !is_inside_word(first); ++end) {
      const std::string_view part = within.substr(first, end - first);
      const auto next = texts.lower_bound(part);
      if (next == texts.end() || !next->starts_with(part)) break;
      if (*next == part && !is_inside_word(end)) return true;
    }
  }
  return false;
}

std::string encoded(const Schema& schema, const Slots& slots, const Word* row) {
  std::string values;
  for (const std::uint32_t slot : slots) encode(schema.slot_type(slot), row[slot], values);
  return values;
}

/// Tells what has come from the rows of one subject.
class Tracer {
 public:
  Tracer(const ErasureRecord::Subject& subject, PredicateId input, const Ledger& ledger)
      : subject_(subject), layout_(ledger.bulk_layout()), input_(input), copies_(ledger, input) {
    const Schema& own = schema(input);
    for (const std::string& bytes : subject.rows) {
      std::vector<Word>& row = rows_.emplace_back(own.width());
      decode_row(own, bytes, pool_, row.data());
      for (std::uint32_t slot = 1; slot < own.width(); ++slot)
        cells_[{slot, encoded(own, {slot}, row.data())}].rows.push_back(&row);
    }
    Scan scan(ledger.bulk_facts(input), layout_.primary(input), nullptr);
    Pool pool;
    for (Rows rows; !cells_.empty() && scan.next(pool, rows); pool.clear()) {
      for (std::size_t i = 0, count = rows.size(); i < count; ++i) {
        for (std::uint32_t slot = 1; slot < own.width(); ++slot) {
          const auto cell = cells_.find({slot, encoded(own, {slot}, rows[i])});
          if (cell != cells_.end()) cell->second.is_still_stored = true;
        }
      }
    }
  }

  /// A copy of an erased row has come from it if it has that row's time, or a value that the input
  /// has no more.
  bool has_come(const Remnant& remnant) {
    for (const Slots& slots : ways(remnant)) {
      if (subject_.values.contains(encoded(schema(remnant.predicate), slots, remnant.row)))
        return true;
    }
    return has_original(remnant, [&](const Cell& cell, const Row& row) {
      return !cell.is_still_stored || (remnant.has_time && row[0] == remnant.row[0]);
    });
  }

  /// Whether it may have the texts of an erased row, although nothing in it tells.
  bool may_hide(const Remnant& remnant) {
    const bool concerns_past = !subject_.rows.empty() || !subject_.slots.empty();
    if (!concerns_past || !ways(remnant).empty() ||
        !copies_.has_texts(remnant.predicate, remnant.available))
      return false;
    return !subject_.slots.empty() || copied_slots(remnant).empty() ||
           has_original(remnant, [](const Cell&, const Row&) { return true; });
  }

  /// Whether it has texts from the input in which neither the erased texts nor the condition's
  /// columns can be looked for.
  bool is_opaque(const Remnant& remnant) {
    SlotMask slots = kAllSlots;
    for (const std::uint32_t slot : subject_.slots.empty() ? copied_slots(remnant) : Slots{})
      slots &= ~slot_bit(slot);
    return ways(remnant).empty() && copies_.has_texts(remnant.predicate, slots);
  }

 private:
  using Row = std::vector<Word>;
  /// One value in one column of the erased rows from the forgotten time.
  struct Cell {
    std::vector<const Row*> rows;
    bool is_still_stored = false;
  };

  const Schema& schema(PredicateId p) const { return *layout_.primary(p).schema; }

  const std::vector<Slots>& ways(const Remnant& remnant) {
    const auto [known, is_new] = ways_.try_emplace({remnant.predicate, remnant.available});
    if (is_new) known->second = copies_.of(subject_.slots, remnant.predicate, remnant.available);
    return known->second;
  }

  Slots copied_slots(const Remnant& remnant) const {
    Slots slots;
    for (std::uint32_t slot = 1; slot < schema(remnant.predicate).width(); ++slot) {
      if ((remnant.available & slot_bit(slot)) != 0 &&
          !copies_.sources(remnant.predicate, slot).empty())
        slots.push_back(slot);
    }
    return slots;
  }

  /// Whether all its copies are of one erased row, which passes the test by one of those cells.
  bool has_original(const Remnant& remnant,
                    absl::FunctionRef<bool(const Cell&, const Row&)> passes) const {
    if (rows_.empty()) return false;
    const Slots slots = copied_slots(remnant);
    const auto value = [&](std::uint32_t slot) {
      return encoded(schema(remnant.predicate), {slot}, remnant.row);
    };
    const auto is_original = [&](const Row& row) {
      return std::ranges::all_of(slots, [&](std::uint32_t slot) {
        return std::ranges::any_of(copies_.sources(remnant.predicate, slot), [&](auto source) {
          return encoded(schema(input_), {source}, row.data()) == value(slot);
        });
      });
    };
    for (const std::uint32_t slot : slots) {
      for (const std::uint32_t source : copies_.sources(remnant.predicate, slot)) {
        const auto cell = cells_.find({source, value(slot)});
        if (cell != cells_.end() && std::ranges::any_of(cell->second.rows, [&](const Row* row) {
              return passes(cell->second, *row) && is_original(*row);
            }))
          return true;
      }
    }
    return false;
  }

  const ErasureRecord::Subject& subject_;
  const Layout& layout_;
  PredicateId input_;
  Copies copies_;
  Pool pool_;
  std::deque<Row> rows_;
  std::map<std::pair<std::uint32_t, std::string>, Cell> cells_;  // By slot and encoded value.
  std::map<std::pair<PredicateId, SlotMask>, std::vector<Slots>> ways_;
};

std::deque<Tracer> tracers_for(const ErasureRecord& erasure, const Ledger& ledger) {
  std::deque<Tracer> tracers;
  for (const ErasureRecord::Subject& subject : erasure.subjects) {
    if (const std::optional<PredicateId> input = ledger.program().find(subject.predicate))
      tracers.emplace_back(subject, *input, ledger);
  }
  return tracers;
}

/// Tells the changes that have an erased row's values, or follow from it.
class ChangeJudge {
 public:
  ChangeJudge(const ErasureRecord& erasure, const Ledger& ledger)
      : ledger_(ledger),
        texts_(erasure.texts.begin(), erasure.texts.end()),
        tracers_(tracers_for(erasure, ledger)) {
    ChangeReader changes(ledger, std::max(erasure.first_change, ledger.feed.first_change) - 1);
    while (const std::optional<FactChange> change = changes.next()) {
      change->holds ? void(withdrawn_.erase(name_of(*change)))
                    : void(withdrawn_.insert(name_of(*change)));
    }
  }

  bool must_go(const FactChange& change) {
    if (change.is_erased) return false;
    if (withdrawn_.contains(name_of(change))) return true;
    bool has_text = false;
    for (const Value& value : change.fact.values)
      for_each_text(value, [&](const std::string& text) { has_text |= mentions(text, texts_); });
    return (has_text || may_follow(change)) && !is_in_table(change);
  }

 private:
  static std::string name_of(const FactChange& change) {
    std::string name = change.fact.predicate + '\0';
    encode_values(change.fact.values, name);
    return name;
  }

  /// Calls `use` with its predicate and row, unless the program has no such fact any more.
  bool with_row(const FactChange& change,
                absl::FunctionRef<bool(PredicateId, const Word*)> use) const {
    const std::optional<PredicateId> p =
        ledger_.program().find(ShownTable(change.fact.predicate).predicate);
    if (!p) return false;
    const Schema& schema = ledger_.program().predicates[*p].schema;
    Pool pool;
    std::vector<Word> row(schema.width());
    try {
      from_fact(schema, {schema.name, change.fact.values}, pool, row.data());
    } catch (const Error&) {
      return false;
    }
    return use(*p, row.data());
  }

  /// The rows may have been retracted earlier, so what cannot be told apart from theirs goes too.
  bool may_follow(const FactChange& change) {
    return with_row(change, [&](PredicateId p, const Word* row) {
      return std::ranges::any_of(tracers_, [&](Tracer& tracer) {
        return tracer.has_come({p, row}) || tracer.is_opaque({p, row});
      });
    });
  }

  bool is_in_table(const FactChange& change) const {
    return with_row(change, [&](PredicateId, const Word* row) {
      const auto table =
          std::ranges::find(ledger_.feed.tables, change.fact.predicate, &FeedRecord::Table::name);
      std::string key = keys::numbered(keys::numbered(keys::kRecorded, table->id), row[0]);
      encode_values(change.fact.values, key);
      return ledger_.store().get(key).has_value();
    });
  }

  const Ledger& ledger_;
  std::set<std::string, std::less<>> texts_;
  std::deque<Tracer> tracers_;
  absl::flat_hash_set<std::string> withdrawn_;
};

}  // namespace

ErasureRecord load_erasure(const Ledger& ledger) {
  if (ledger.state.is_erasing)
    return unpack_record<ErasureRecord>(required_record(ledger.store(), keys::kErasure));
  return {.first_change = ledger.feed.last_change + 1};
}

void save_erasure(const std::optional<ErasureRecord>& erasure, const Transaction& txn) {
  txn.ledger.state.is_erasing = erasure.has_value();
  const std::string key(keys::kErasure);
  erasure ? txn.store.put(key, pack_record(*erasure)) : txn.store.erase(key, 0);
}

void note_erased_row(const Schema& schema, const Word* row, const Ledger& ledger,
                     ErasureRecord::Subject& subject, ErasureRecord& erasure) {
  for_each_text(schema, row, [&](const std::string& text) { erasure.texts.insert(text); });
  if (!subject.slots.empty()) subject.values.insert(encoded(schema, subject.slots, row));
  if (schema.timed && row[0] < ledger.history.begins) subject.rows.insert(encode_row(schema, row));
}

std::set<std::string> remembered_values(PredicateId input, const Slots& slots, const Plans& plans,
                                        const Transaction& txn) {
  const Copies copies(txn.ledger, input);
  std::set<std::string> values;
  sift_remnants(plans, txn, [&](const Remnant& remnant) {
    const Schema& schema = *txn.ledger.bulk_layout().primary(remnant.predicate).schema;
    for (const Slots& own : copies.of(slots, remnant.predicate, remnant.available))
      values.insert(encoded(schema, own, remnant.row));
    return false;
  });
  return values;
}

void purge_remnants(ErasureRecord& erasure, const Plans& plans, const Transaction& txn) {
  std::deque<Tracer> tracers = tracers_for(erasure, txn.ledger);
  std::set<std::string> unsure;
  sift_remnants(plans, txn, [&](const Remnant& remnant) {
    if (std::ranges::any_of(tracers, [&](Tracer& tracer) { return tracer.has_come(remnant); }))
      return true;
    const std::string& name = txn.ledger.bulk_layout().primary(remnant.predicate).schema->name;
    const bool is_named = remnant.predicate < txn.ledger.program().predicates.size();
    if (is_named &&
        std::ranges::any_of(tracers, [&](Tracer& tracer) { return tracer.may_hide(remnant); }))
      unsure.insert(name.substr(name.find(' ') + 1));
    return false;
  });
  for (const std::string& name : unsure) {
    erasure.warnings.push_back(
        fmt::format("what is kept of the forgotten history of {} has texts from that input, but "
                    "not the columns that tell the erased rows; erase with a condition on the "
                    "columns that it has, and on no time",
                    name));
  }
}

void rewrite_inputs(ErasureRecord& erasure, const Transaction& txn) {
  const Layout& layout = txn.ledger.layout();
  WriteContext context(txn.store, txn.threads, txn.write_options(true));
  for (PredicateId p = kFirstDeclared; p < layout.program().end_of_declared(); ++p) {
    const Table& primary = layout.primary(p);
    if (!layout.program().predicates[p].input) continue;
    Scan scan(txn.ledger.bulk_facts(p), primary, nullptr);
    Pool pool;
    for (Rows rows; !erasure.texts.empty() && scan.next(pool, rows); pool.clear()) {
      context.poll();
      for (std::size_t i = 0, count = rows.size(); i < count; ++i)
        for_each_text(*primary.schema, rows[i],
                      [&](const std::string& text) { erasure.texts.erase(text); });
    }

    const auto extent = txn.ledger.state.inputs.find(primary.id);
    if (extent == txn.ledger.state.inputs.end() ||
        std::ranges::count(erasure.subjects, primary.schema->name,
                           &ErasureRecord::Subject::predicate) == 0)
      continue;
    const auto rewrite = [&](const Sequence& sequence) {
      Run chunks = read_sequence(sequence, context);
      find_bounds(*sequence.table, chunks, context);
      erase_prefix(txn.store, sequence.prefix);
      write_sequence(sequence, std::move(chunks), context);
    };
    rewrite({kInputSegment, primary});
    for (const Table& index : layout.tables(p)) {
      if (index.is_in_primary()) continue;
      for (const Generation& generation : extent->second.indexes[index.id])
        rewrite({kInputSegment, index, generation.id});
    }
  }
}

ErasureReport purge_feed(const ErasureRecord& erasure, const Transaction& txn) {
  Store& store = txn.store;
  ErasureReport report{.warnings = erasure.warnings};
  ChangeJudge judge(erasure, txn.ledger);
  store.for_each(keys::kChanges, [&](const Entry& stored) {
    const std::string key(stored.key);
    ChangeEntry entry = ChangeEntry::decode(stored.value);
    const std::uint64_t before = report.changes;
    for (FactChange& change : entry.changes) {
      if (!judge.must_go(change)) continue;
      change.is_erased = true;
      std::ranges::fill(change.fact.values, Value());
      ++report.changes;
    }
    if (report.changes > before) store.put(key, entry.encode());
  });

  const std::set<std::string, std::less<>> texts(erasure.texts.begin(), erasure.texts.end());
  store.for_each(keys::kRejects, [&](const Entry& entry) {
    const auto reject = unpack_record<RejectRecord>(entry.value);
    if (!mentions(reject.row, texts) && !mentions(reject.reason, texts)) return;
    store.erase(std::string(entry.key), entry.value.size());
    ++report.rejects;
  });
  if (report.rejects > 0) drop_stale_requests(store);
  return report;
}

}  // namespace varve
