#include "engine/builtins/function_table.h"
#include "storage/value/encoding.h"

#include <algorithm>

namespace varve {

const FunctionTable& basic_functions() {
  static const FunctionTable kTable = [] {
    FunctionTable table;
    // Each family of functions is registered here, and nowhere else.
    add_numbers(table);
    add_times(table);
    add_calendar(table);
    add_json(table);
    add_networks(table);
    add_comparisons(table);
    add_texts(table);
    add_regexes(table);
    add_collections(table);
    add_casts(table);
    return table;
  }();
  return kTable;
}

void FunctionTable::add(const char* name, Spellings parameters, const char* result,
                        Function function) {
  add(name, parameters, result, [function = std::move(function)](const CallSite&, Overload& out) {
    out.function = function;
    return true;
  });
}

void FunctionTable::add(const char* name, Spellings parameters, const char* result,
                        Resolver resolve) {
  const auto is_temporal = [](std::string_view type) {
    return type == "time" || type == "time?" || type == "duration";
  };
  entries_[name].push_back(
      {.parameters = {parameters.begin(), parameters.end()},
       .result = result,
       .resolve = std::move(resolve),
       .needs_timestamps = is_temporal(result) || std::ranges::any_of(parameters, is_temporal)});
}

void FunctionTable::add_generic(const char* name, Spellings parameters, const char* result,
                                Resolver resolve) {
  entries_[name].push_back({.parameters = {parameters.begin(), parameters.end()},
                            .result = result,
                            .resolve = std::move(resolve),
                            .generic = true});
}

Function word_function(Errors errors, FunctionTable::Call call, Intrinsic intrinsic) {
  return {.call = std::move(call), .intrinsic = intrinsic, .errors = errors, .quick = true};
}

Function pool_function(Errors errors, FunctionTable::Call call) {
  return {.call = std::move(call), .errors = errors};
}

std::optional<std::string> constant_text(const CallSite& site, std::size_t operand) {
  if (site.constants[operand] == nullptr) return std::nullopt;
  Pool pool;
  std::string_view bytes = *site.constants[operand];
  const Word text = decode(site.operands[operand], bytes, pool);
  return std::string(blob_bytes(text));
}

void throw_evaluation(const std::string& cause) { throw Error(Error::Kind::Evaluation, cause); }

}  // namespace varve
