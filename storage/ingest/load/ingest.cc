#include "storage/ingest/load/ingest.h"

#include "storage/ingest/formats/readers.h"
#include "storage/ingest/load/block_reader.h"
#include "storage/ingest/load/loader.h"

namespace varve {

IngestTotals ingest(const Input& input, const Schema& schema, const IngestSink& sink) {
  Loader loader(input, schema);
  OpenInput file(input, loader.mapping(), sink.progress);
  if (!file.reader) return {};
  loader.bind(*file.reader);
  if (file.reader->divisible() && file.text->has_line_feeds()) {
    BlockReader(*file.text, *file.reader, loader, sink).read_all();
  } else {
    loader.drain(*file.reader, sink);
  }
  file.reader->finish();
  loader.settle(sink);
  return loader.flush(sink);
}

}  // namespace varve
