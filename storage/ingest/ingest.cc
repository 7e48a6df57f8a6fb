#include "storage/ingest/ingest.h"

#include "storage/ingest/loader.h"
#include "storage/ingest/options.h"
#include "storage/ingest/readers.h"
#include "varve/error.h"

namespace varve {

void prepare_inputs(std::span<const Input> inputs) {
  std::size_t from_standard_input = 0;
  for (const Input& input : inputs) {
    reading::check_options(input.options);
    if (input.file == "-" && ++from_standard_input > 1) {
      throw Error(Error::Kind::Usage, "standard input can be read only once");
    }
    if (input.options.rejects.empty()) continue;
    for (const Input& other : inputs) reading::apart_from(input.options.rejects, other.file);
  }
  for (const Input& input : inputs) {
    if (!input.options.rejects.empty()) reading::Rejects(input).clear();
  }
}

IngestTotals ingest(const Input& input, const Schema& schema, const IngestSink& sink) {
  reading::Loader loader(input, schema);
  const reading::OpenInput file(input, loader.mapping(), sink.progress);
  if (!file.reader) return {};
  loader.bind(*file.reader);
  loader.drain(*file.reader, sink);
  file.reader->finish();
  loader.settle(sink);
  return loader.flush(sink);
}

}  // namespace varve
