#include "api/tables.h"

#include "engine/state/progress.h"
#include "storage/arrow/tables.h"
#include "storage/ingest/stream/file_kind.h"
#include "storage/value/text.h"
#include "varve/arrow.h"

namespace varve {
namespace {

/// Progress::Stage::Reading counts bytes, which a table does not tell.
auto progress_in_rows(const Input& input, const Options& options) {
  return [&input, &options](std::uint64_t done, std::uint64_t total) {
    report_progress(options, {Progress::Stage::Storing, input.file, done, total});
  };
}

}  // namespace

Input table_input(std::string predicate, ArrowArrayStream* stream, std::string name,
                  InputOptions options) {
  const auto open = [held = std::make_shared<ArrowOwner<ArrowArrayStream>>(stream)](
                        const ChooseFields&, ArrowArrayStream* out) {
    held->move_to(out);
    return std::uint64_t{0};
  };
  return {std::move(predicate), std::move(name), std::move(options), open};
}

IngestTotals read_input(const Input& input, const Schema& schema, IngestSink sink,
                        const Options& options, YearPlan& years) {
  if (!input.table) return ingest(input, schema, sink, &years);
  sink.progress = progress_in_rows(input, options);
  return ingest_table(input, schema, sink);
}

std::string suggest_for_table(const Input& input, const Options& options) {
  return suggest(input, {input}, options);
}

std::string suggest(const Input& whole, const std::vector<Input>& tables, const Options& options) {
  for (const Input& table : tables) {
    if (!table.table) throw Error(Error::Kind::Usage, printable(table.file) + " is no table");
  }
  if (tables.empty()) return suggest(whole, options);
  return suggest_tables(whole, tables, progress_in_rows(whole, options));
}

std::string file_signature(const std::filesystem::path& file) { return first_bytes(file); }

void refuse_to_follow_tables(const std::vector<Input>& inputs) {
  for (const Input& input : inputs) {
    if (!input.table) continue;
    throw Error(Error::Kind::Usage,
                printable(input.file) + ": a table does not grow, so it cannot be followed");
  }
}

}  // namespace varve
