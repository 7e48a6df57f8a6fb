#include "storage/table/file_sorter.h"

#include <utility>

#include "storage/base/assert.h"
#include "storage/base/sizes.h"

namespace varve {
namespace {

Table counting_table(const Table& primary) {
  constexpr TableId kNeverStored = -1;
  const Schema& schema = *primary.schema;
  return Table::index(primary, kNeverStored, {},
                      {static_cast<std::uint32_t>(schema.slot(schema.copy.value()))});
}

}  // namespace

FileSorter::FileSorter(const Table& primary, WriteContext& context, Repeats repeats)
    : primary_(primary),
      context_(context),
      repeats_(repeats),
      sorted_as_(numbers() ? counting_table(primary) : primary),
      sorter_(sorted_as_, context, repeats == Repeats::Report ? &repeat_ : nullptr) {}

void FileSorter::add(Batch batch) {
  read_ += batch.rows.size();
  if (numbers()) take_stated_numbers(batch.rows);
  sorter_.add(std::move(batch));
}

/// Leaves each row with the count 1 in their place.
void FileSorter::take_stated_numbers(Rows& rows) {
  const std::uint32_t slot = sorted_as_.count_slot.value();
  const std::size_t count = rows.size();
  for (std::size_t i = 0; as_stated_ && i < count; ++i) {
    if (rows[i][slot] < 1) as_stated_.reset();
  }
  if (as_stated_) add_to(*as_stated_, make_run(primary_, rows[0], count, context_));
  for (std::size_t i = 0; i < count; ++i) rows[i][slot] = 1;
}

SortedFile FileSorter::finish() {
  const std::uint64_t read = std::exchange(read_, 0);
  Pile pile = sorter_.finish();
  if (!numbers()) {
    Run run = make_run(primary_, std::move(pile), context_,
                       repeats_ == Repeats::Report ? &repeat_ : nullptr);
    const std::uint64_t merged = read - count_rows(run);
    return {std::move(run), merged, repeat_.take()};
  }
  if (std::optional<Pile> stated = std::exchange(as_stated_, Pile())) {
    Run run = make_run(primary_, std::move(*stated), context_);
    const std::uint64_t merged = read - count_rows(run);
    if (merged == 0 || repeats_ == Repeats::NumberOrMerge) return {std::move(run), merged};
  }
  SortedFile file{numbered(make_run(sorted_as_, std::move(pile), context_))};
  VARVE_ASSERT(count_rows(file.rows) == read);
  return file;
}

Pile FileSorter::numbered(const Run& counted) const {
  std::vector<Pile> parts(counted.size());
  context_.threads.for_each(counted.size(),
                            [&](std::size_t i, std::size_t) { parts[i] = numbered(counted[i]); });
  Pile pile;
  for (Pile& part : parts) add_to(pile, std::move(part));
  return pile;
}

/// One row may stand for any number of facts, so those are encoded a few chunks at a time.
Pile FileSorter::numbered(const LooseChunk& counted) const {
  const std::uint32_t slot = sorted_as_.count_slot.value();
  ChunkReader chunk(sorted_as_, counted.bytes.copy());
  Batch distinct{{}, Rows(primary_.schema->width())};
  chunk.append(chunk.all(), kAllSlots, distinct.pool, distinct.rows);

  Pile pile;
  Rows facts(distinct.rows.width());
  const auto encode_facts = [&] {
    context_.poll();
    add_to(pile, make_run(primary_, facts[0], facts.size(), context_));
    facts.clear();
  };
  std::size_t waiting = 0;
  for (std::size_t i = 0; i < counted.header.count; ++i) {
    Word* row = distinct.rows[i];
    for (Word number = 1, count = row[slot]; number <= count; ++number) {
      row[slot] = number;
      facts.append(row);
      if (++waiting % (4 * sizes.chunk) == 0) encode_facts();
    }
  }
  encode_facts();
  return pile;
}

}  // namespace varve
