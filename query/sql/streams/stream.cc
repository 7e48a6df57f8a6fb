#include "query/sql/streams/stream.h"

#include <algorithm>
#include <queue>

#include "storage/base/assert.h"
#include "varve/error.h"

namespace varve::sql {
namespace {

class SeriesStream final : public RowStream {
 public:
  SeriesStream(Scan scan, const Table& table, bool backward, Meter& meter)
      : scan_(std::move(scan)), table_(table), backward_(backward), meter_(meter) {}

  const Word* next() override {
    if (left_ == 0 && !refill()) return nullptr;
    --left_;
    return rows_[backward_ ? left_ : size_ - 1 - left_];
  }

 private:
  bool refill() {
    constexpr std::size_t kSeekInRows = 300;
    meter_.resources.check_cancelled();
    pool_.clear();
    const bool found = scan_.next(pool_, rows_);
    left_ = size_ = rows_.size();
    VARVE_ASSERT(!found || size_ > 0);
    // The rows that the scan trimmed were decoded too.
    meter_.waste += kSeekInRows + (found ? std::max(size_, chunk_capacity(table_) / 2) : 0);
    meter_.waste += static_cast<std::int64_t>(scan_.take_rows_passed_over());
    return found;
  }

  Scan scan_;
  const Table& table_;
  bool backward_;
  Meter& meter_;
  Pool pool_;
  Rows rows_;
  std::size_t size_ = 0;
  std::size_t left_ = 0;
};

class ChainStream final : public RowStream {
 public:
  explicit ChainStream(std::function<Stream()> open) : open_(std::move(open)) {}

  const Word* next() override {
    while (true) {
      if (const Word* row = current_ ? current_->next() : nullptr) return row;
      current_.reset();
      current_ = open_();
      if (!current_) return nullptr;
    }
  }

 private:
  std::function<Stream()> open_;
  Stream current_;
};

class MergeStream final : public RowStream {
 public:
  MergeStream(std::size_t count, const OpenStream& open, bool backward) : heads_(Later{backward}) {
    for (std::size_t i = 0; i < count; ++i) {
      streams_.push_back(open(i));
      advance(i);
    }
  }

  const Word* next() override {
    // A stream's row lasts only until it advances, so that waits until the next call.
    if (current_) advance(*current_);
    if (heads_.empty()) return nullptr;
    const Head head = heads_.top();
    heads_.pop();
    current_ = head.stream;
    return head.row;
  }

 private:
  struct Head {
    const Word* row;
    std::size_t stream;
  };
  struct Later {
    bool backward;
    bool operator()(const Head& a, const Head& b) const {
      return a.row[0] != b.row[0] ? (a.row[0] > b.row[0]) != backward : a.stream > b.stream;
    }
  };

  void advance(std::size_t stream) {
    if (const Word* row = streams_[stream]->next()) heads_.push({row, stream});
  }

  std::vector<Stream> streams_;
  std::priority_queue<Head, std::vector<Head>, Later> heads_;
  std::optional<std::size_t> current_;
};

class AppendStream final : public RowStream {
 public:
  AppendStream(Stream rows, std::size_t width, Word word)
      : rows_(std::move(rows)), row_(width + 1, word) {}

  const Word* next() override {
    const Word* row = rows_->next();
    if (row == nullptr) return nullptr;
    std::copy_n(row, row_.size() - 1, row_.begin());
    return row_.data();
  }

 private:
  Stream rows_;
  std::vector<Word> row_;
};

}  // namespace

void Resources::check_cancelled() const {
  if (options.cancelled && options.cancelled()) {
    throw Error(Error::Kind::Interrupted, "the query was cancelled");
  }
}

Stream read_series(FactSource facts, const Table& table, const Word* key,
                   const ScanOptions& options, Meter& meter) {
  return std::make_unique<SeriesStream>(Scan(std::move(facts), table, key, options), table,
                                        options.backward, meter);
}

Stream chain(std::function<Stream()> open) {
  return std::make_unique<ChainStream>(std::move(open));
}

Stream concatenate(std::size_t count, OpenStream open) {
  if (count == 1) return open(0);
  return chain([count, open = std::move(open), opened = std::size_t{0}]() mutable {
    return opened < count ? open(opened++) : nullptr;
  });
}

Stream merge_by_time(std::size_t count, const OpenStream& open, bool backward) {
  return count == 1 ? open(0) : std::make_unique<MergeStream>(count, open, backward);
}

Stream append_word(Stream rows, std::size_t width, Word word) {
  return std::make_unique<AppendStream>(std::move(rows), width, word);
}

}  // namespace varve::sql
