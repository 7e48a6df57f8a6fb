#include "storage/ingest/load/block_reader.h"

#include <algorithm>
#include <exception>
#include <utility>

#include "varve/error.h"

namespace varve {

BlockReader::BlockReader(TextStream& text, RecordReader& reader, Loader& loader,
                         const IngestSink& sink)
    : text_(text),
      reader_(reader),
      loader_(loader),
      sink_(sink),
      threads_(sink.threads == nullptr ? 1 : sink.threads->threads()),
      piece_(std::clamp<std::size_t>(sink.batch_bytes / 16, 1, 256 << 10)),
      file_(text.detach()),
      block_size_(piece_) {
  loader.rows().refuse_before(sink.begins);
}

void BlockReader::read_all() {
  std::exception_ptr damage;
  for (bool first = true, last = false; !last; first = false) {
    // Blocks grow with a record that spans them, or it would be scanned anew for each.
    const std::size_t size = std::max(block_size_, text_.data().size());
    try {
      file_.fill_to(size, piece_);
    } catch (const Error& error) {
      if (error.kind() != Error::Kind::Data) throw;
      damage = std::current_exception();  // A bad row above the damage is reported first.
    }
    const std::string_view data = file_.data().substr(0, size + piece_);
    last = damage || (file_.ended() && data.size() == file_.data().size());
    const std::size_t end = last ? 0 : reader_.likely_end(data);
    cut(end > 0 ? end : data.size());
    // The first block settles the conventions of most files, and is the whole of a small one.
    if (!first && threads_ > 1 && !loader_.waiting()) speculate(blocks_.back());
    while (!blocks_.empty() && (last || must_take())) take();
  }
  if (damage) std::rethrow_exception(damage);
}

void BlockReader::cut(std::size_t size) {
  if (spare_.empty()) spare_.emplace_back();
  Block& block = blocks_.emplace_back(Block{std::move(spare_.back())});
  spare_.pop_back();
  block.text.take_from(file_, size);
  queued_bytes_ += size;
}

void BlockReader::speculate(Block& block) {
  block.speculation = std::make_unique<Speculation>(block.text, text_, reader_, loader_.rows(),
                                                    loader_.schema().width());
  Speculation& speculation = *block.speculation;
  // A little too much room costs nothing, while too little costs a copy of all rows.
  speculation.batch.reserve(1.1 * rows_per_byte_ * block.text.data().size());
  // A pool's room does cost memory, so a block that one long record fills gets no more than usual.
  const std::size_t blobs = blobs_per_byte_ * std::min(block.text.data().size(), block_size_);
  block.task = sink_.threads->start(
      [&speculation, blobs, &options = loader_.input().options, most = 3 * sink_.batch_bytes] {
        speculation.batch.pool().reserve(blobs);
        return speculation.run(options, std::max<std::size_t>(most, 1 << 16));
      });
}

/// Whether to take the oldest block before another is cut.
bool BlockReader::must_take() const {
  const Task<bool>& oldest = blocks_.front().task;
  if (!oldest.pending() || oldest.ready()) return true;
  const std::size_t next_text = std::max(block_size_, text_.data().size());
  const std::size_t next_memory =
      queued_bytes_ + next_text + (blocks_.size() + 1) * sink_.batch_bytes;
  return blocks_.size() >= 2 * threads_ || next_memory > sink_.memory;
}

void BlockReader::take() {
  Block& block = blocks_.front();
  queued_bytes_ -= block.text.data().size();
  if (!adopt(block)) {
    block.task = {};
    block_size_ = std::max(block_size_ / 2, piece_);
    do {
      text_.feed(block.text);
      loader_.drain(reader_, sink_);
    } while (!block.text.data().empty());
  }
  spare_.push_back(std::move(block.text));
  blocks_.pop_front();
}

/// Passes on the block's speculation if it holds, and sizes the blocks to come by it.
bool BlockReader::adopt(Block& block) {
  if (!block.task.pending() || loader_.waiting()) return false;
  Speculation& speculation = *block.speculation;
  if (!speculation.fits(text_, reader_, loader_.rows()) || !block.task.get()) return false;

  const std::size_t size = block.text.data().size();
  const std::size_t bytes = speculation.batch.bytes();
  const std::size_t blobs = speculation.batch.pool().size();
  const std::size_t rows = loader_.adopt(speculation, text_.line(), sink_);
  text_.join(speculation.text);
  block.text.consume(size);

  if (size == 0) return true;
  rows_per_byte_ = static_cast<double>(rows) / size;
  blobs_per_byte_ = static_cast<double>(blobs) / size;
  // Neither the text nor its batch is to be larger than batch_bytes.
  const std::size_t fitting = sink_.batch_bytes * (1.0 * size / std::max(bytes, size));
  block_size_ = std::max(fitting, 2 * piece_) - piece_;
  return true;
}

}  // namespace varve
