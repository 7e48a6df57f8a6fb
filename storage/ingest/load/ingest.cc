#include "storage/ingest/load/ingest.h"

#include <fmt/format.h>

#include "storage/ingest/formats/dialect.h"
#include "storage/ingest/formats/readers.h"
#include "storage/ingest/load/block_reader.h"
#include "storage/ingest/load/loader.h"
#include "storage/ingest/load/year_plan.h"
#include "storage/ingest/stream/archive.h"

namespace varve {
namespace {

class MeteredSource : public ByteSource {
 public:
  MeteredSource(std::unique_ptr<ByteSource> source, const IngestSink& sink)
      : source_(std::move(source)), sink_(sink) {}

  std::size_t read(char* out, std::size_t size) override {
    const std::size_t count = source_->read(out, size);
    ended_ = source_->ended();
    sink_.meter(count);
    return count;
  }

 private:
  std::unique_ptr<ByteSource> source_;
  const IngestSink& sink_;
};

IngestTotals read_whole(RecordReader& reader, TextStream* text, Loader& loader,
                        const IngestSink& sink) {
  const std::string label = text != nullptr ? text->label() : file_label(loader.input().file);
  loader.bind(reader, label);
  if (text != nullptr && reader.divisible() && !loader.screen && text->has_line_feeds()) {
    BlockReader(*text, reader, loader, sink).read_all();
  } else {
    loader.drain(reader, sink);
  }
  reader.finish();
  loader.settle(sink);
  IngestTotals totals = loader.flush(sink);
  if (sink.end_file) sink.end_file(label);
  if (totals.rows > 0) totals += {.warnings = loader.unmatched(reader)};
  return totals;
}

/// A file with content never gives no rows in silence.
IngestTotals read_text(TextStream& text, Loader& loader, const IngestSink& sink) {
  const InputOptions& options = loader.input().options;
  IngestTotals totals;
  reach_first_line(text, options.skip_lines);
  const std::uint64_t first_line = text.line();
  bool is_plainly_empty = options.skip_lines == 0 || text.offset() == 0;
  if (const std::optional<Dialect> dialect = recognise(text, options, loader.mapping())) {
    const bool has_title = text.line() > first_line + 1;
    const auto reader = make_reader(text, options, loader.mapping(), *dialect);
    totals = read_whole(*reader, &text, loader, sink);
    is_plainly_empty = !has_title && reader->is_plainly_empty();
  }
  if (totals.rows == 0 && totals.skipped == 0 && !is_plainly_empty) {
    totals.warnings.push_back(fmt::format("{}: the file is not empty, but it has no rows{}",
                                          text.label(),
                                          options.skip_lines > 0 ? " after --skip-lines" : ""));
  }
  return totals;
}

}  // namespace

IngestTotals ingest(const Input& input, const Schema& schema, const IngestSink& sink,
                    YearPlan* years) {
  // Made first, so that bad options are reported whatever the file is.
  std::optional<Loader> loader(std::in_place, input, schema);
  if (is_sqlite(input))
    return read_whole(*read_sqlite(input, sink.progress), nullptr, *loader, sink);
  IngestTotals totals;
  const auto read_file = [&](std::unique_ptr<ByteSource> bytes, const std::string& label) {
    if (!loader) loader.emplace(input, schema);
    if (sink.prepare) sink.prepare(*loader);
    if (years != nullptr) loader->rows().go_on_from(years->start_of(input, label));
    if (sink.meter) bytes = std::make_unique<MeteredSource>(std::move(bytes), sink);
    TextStream text(std::move(bytes), label, input.options);
    totals += read_text(text, *loader, sink);
    if (const Years* found = loader->rows().years(); years != nullptr && found != nullptr)
      years->note(input, label, *found);
    loader.reset();
  };
  for_each_file(input.content ? open_bytes(*input.content, sink.progress)
                              : open_file(input.file, sink.progress),
                file_label(input.file), input.options.member, read_file);
  return totals;
}

}  // namespace varve
