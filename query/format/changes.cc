#include "varve/changes.h"

#include "query/format/cell.h"

namespace varve {

void append_json_object(const std::vector<std::string>& names, const std::vector<Value>& values,
                        std::string& out) {
  out += '{';
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (i > 0) out += ',';
    append_json_string(names.at(i), out);
    out += ':';
    append_json(values[i], out);
  }
  out += '}';
}

std::string to_json(const FactChange& change) {
  std::string out = "{";
  if (change.number > 0) out += "\"number\":" + std::to_string(change.number) + ',';
  out += "\"predicate\":";
  append_json_string(change.fact.predicate, out);
  out += change.holds ? ",\"holds\":true,\"fact\":" : ",\"holds\":false,\"fact\":";
  append_json_object(change.columns, change.fact.values, out);
  return out + (change.is_erased ? ",\"erased\":true}" : "}");
}

}  // namespace varve
