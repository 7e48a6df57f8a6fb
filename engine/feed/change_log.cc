#include "engine/feed/change_log.h"

#include <fmt/format.h>

#include "storage/value/value_encoding.h"
#include "varve/error.h"

namespace varve {
namespace {

constexpr std::size_t kEntryBytes = 16 << 10;

constexpr Word kHolds = 1;
constexpr Word kErased = 2;

void encode_table(const std::string& name, const std::vector<std::string>& columns,
                  std::string& out) {
  std::vector<Value> names = {name};
  names.insert(names.end(), columns.begin(), columns.end());
  encode_values(names, out);
}

}  // namespace

ChangeEntry ChangeEntry::decode(std::string_view in) {
  auto number = static_cast<std::uint64_t>(decode_int(in));
  ChangeEntry entry{decode_int(in)};
  for (std::vector<FactChange> tables; !in.empty(); ++number) {
    const Word flags = decode_int(in);
    const auto place = static_cast<std::size_t>(decode_int(in));
    if (place == tables.size()) {
      FactChange& table = tables.emplace_back();
      for (const Value& name : decode_values(in))
        (table.fact.predicate.empty() ? table.fact.predicate : table.columns.emplace_back()) =
            std::get<std::string>(name);
    }
    if (place >= tables.size()) throw_damaged("a change cannot be read");
    entry.changes.push_back({number,
                             {tables[place].fact.predicate, decode_values(in)},
                             (flags & kHolds) != 0,
                             tables[place].columns,
                             (flags & kErased) != 0});
  }
  return entry;
}

std::string ChangeEntry::encode() const {
  std::string out;
  encode_int(static_cast<Word>(changes.front().number), out);
  encode_int(clock, out);
  std::map<std::pair<std::string, std::vector<std::string>>, std::size_t> tables;
  for (const FactChange& change : changes) {
    encode_int((change.holds ? kHolds : 0) | (change.is_erased ? kErased : 0), out);
    const auto [table, is_new] =
        tables.try_emplace({change.fact.predicate, change.columns}, tables.size());
    encode_int(static_cast<Word>(table->second), out);
    if (is_new) encode_table(change.fact.predicate, change.columns, out);
    encode_values(change.fact.values, out);
  }
  return out;
}

void ChangeWriter::add(const FeedRecord::Table& table, bool holds, std::string_view values) {
  ++feed_.last_change;
  if (entry_.empty()) {
    encode_int(static_cast<std::int64_t>(feed_.last_change), entry_);
    encode_int(clock_, entry_);
  }
  encode_int(holds ? kHolds : 0, entry_);
  const auto known = std::ranges::find(named_, &table);
  encode_int(known - named_.begin(), entry_);
  if (known == named_.end()) {
    named_.push_back(&table);
    encode_table(table.name, table.columns, entry_);
  }
  entry_ += values;
  if (entry_.size() >= kEntryBytes) flush();
}

void ChangeWriter::flush() {
  if (entry_.empty()) return;
  store_.insert(keys::numbered(keys::kChanges, static_cast<std::int64_t>(feed_.last_change)),
                std::exchange(entry_, {}));
  named_.clear();
}

ChangeReader::ChangeReader(const Ledger& ledger, std::optional<std::uint64_t> after)
    : ledger_(ledger), next_(after ? *after + 1 : ledger.feed.first_change) {
  const FeedRecord& feed = ledger.feed;
  if (after > feed.last_change) {
    throw Error(Error::Kind::Query,
                fmt::format("there has been no change {}: the last is {}. The number may be that "
                            "of another database, or of this one before it was restored",
                            *after, feed.last_change));
  }
  if (next_ < feed.first_change) {
    throw Error(Error::Kind::Query, fmt::format("the changes from {} to {} are forgotten", next_,
                                                feed.first_change - 1));
  }
}

std::optional<FactChange> ChangeReader::next() {
  if (next_ > ledger_.feed.last_change) return std::nullopt;
  if (read_.empty()) {
    const std::optional<Entry> entry = ledger_.store().entry_after(
        keys::kChanges, keys::numbered(keys::kChanges, static_cast<std::int64_t>(next_ - 1)));
    if (entry) read_ = ChangeEntry::decode(entry->value).changes;
    while (!read_.empty() && read_.front().number < next_) read_.pop_front();
  }
  if (read_.empty() || read_.front().number != next_)
    throw_damaged(fmt::format("change {} is missing", next_));
  FactChange change = std::move(read_.front());
  read_.pop_front();
  ++next_;
  return change;
}

}  // namespace varve
