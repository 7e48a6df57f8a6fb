#include <sys/mman.h>
#include <unistd.h>

#include <cstdint>
#include <cstdlib>

#include "storage/ingest/follow/follower.h"
#include "storage/ingest/load/ingest.h"
#include "storage/ingest/suggest/suggest.h"
#include "storage/value/parse.h"
#include "storage/value/print.h"
#include "varve/error.h"

namespace varve {
namespace {

const Type* fuzzed_type(TypeTable& types, unsigned choice) {
  const Type* simple = types.simple(static_cast<Kind>(choice % 6));
  switch (choice / 6 % 6) {
    case 0: return types.optional(simple);
    case 1: return types.list(simple);
    case 2: return types.set(types.tuple({simple, types.optional(types.simple(Kind::Text))}));
    case 3: {
      Type* term = types.term("t");
      term->constructors = {{"x", {}}, {"f", {types.list(term)}}};
      return term;
    }
    default: return simple;
  }
}

InputOptions fuzzed_options(unsigned choice) {
  const InputOptions kinds[] = {{},
                                {.format = "json"},
                                {.format = "facts"},
                                {.pattern = "(?P<a>[^ ]*) (?P<b>.*)", .year = 2024},
                                {.encoding = "utf-16le"},
                                {.columns = {"a", "b"}, .time_format = "%d.%m.%Y %H:%M %z"},
                                {.columns = {"a", "b"}, .timezone = "Europe/Berlin"},
                                {.map = {"a=a+b"}, .nulls = {"NA"}, .time_format = "excel"},
                                {.map = {"a=at", "b=message"}, .year = 2024, .multiline = true},
                                {.map = {"a=at", "b=client"}, .strip_colours = true},
                                {.escape = "backslash", .invalid_text = "replace"},
                                {.map = {"b=b.c"}, .time_format = "%G-%V-%u %j %Y %S:%L"}};
  InputOptions options = kinds[choice % 128 % std::size(kinds)];
  if (choice >= 128) options.on_error = InputOptions::OnError::Skip;
  return options;
}

/// Whatever is loaded must print in a form that reads back as the same value.
void check_batch(const Schema& schema, Batch& batch) {
  for (std::size_t row = 0; row < batch.rows.size(); ++row) {
    for (std::size_t slot = 0; slot < schema.width(); ++slot) {
      const Type* type = schema.slot_type(slot);
      const Word value = batch.rows[row][slot];
      try {
        if (parse_value(type, print_value(type, value), batch.pool) != value) std::abort();
      } catch (const Error&) {
        std::abort();
      }
    }
  }
}

}  // namespace
}  // namespace varve

/// Three bytes choose the options and the types of p(a, b); the rest is the file.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace varve;
  if (size < 3) return 0;
  static const int kFile = memfd_create("input", 0);
  if (ftruncate(kFile, 0) != 0 || pwrite(kFile, data + 3, size - 3, 0) < 0) std::abort();
  TypeTable types;
  const Schema schema{"p",
                      {{"a", fuzzed_type(types, data[1])}, {"b", fuzzed_type(types, data[2])}}};
  const Input input{"p", "/proc/self/fd/" + std::to_string(kFile), fuzzed_options(data[0])};
  const IngestSink sink{.accept = [&](Batch batch) { check_batch(schema, batch); }};
  const auto refusing = [](const auto& read) {
    try {
      read();
    } catch (const Error&) {
      return;
    }
  };
  refusing([&] { ingest(input, schema, sink); });
  refusing([&] { suggest_declaration(input, {}); });
  Store store(StoreOptions{});
  refusing([&] { Follower({input}, schema, store).poll(sink, store); });
  return 0;
}
