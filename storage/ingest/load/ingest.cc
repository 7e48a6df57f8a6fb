#include "storage/ingest/load/ingest.h"

#include "storage/ingest/formats/readers.h"
#include "storage/ingest/load/loader.h"

namespace varve {

IngestTotals ingest(const Input& input, const Schema& schema, const IngestSink& sink) {
  Loader loader(input, schema);
  const OpenInput file(input, loader.mapping(), sink.progress);
  if (!file.reader) return {};
  loader.bind(*file.reader);
  loader.drain(*file.reader, sink);
  file.reader->finish();
  loader.settle(sink);
  return loader.flush(sink);
}

}  // namespace varve
