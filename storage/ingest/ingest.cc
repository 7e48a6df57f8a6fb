#include "storage/ingest/ingest.h"

#include "storage/ingest/loader.h"
#include "storage/ingest/readers.h"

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
