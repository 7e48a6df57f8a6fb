#include "storage/ingest/formats/json_wrapper.h"

#include <fmt/format.h>

#include "storage/ingest/formats/json_object.h"
#include "storage/value/encoding.h"

namespace varve {

void JsonWrapper::read_members(std::string_view object, std::string_view path, NamedFields& names,
                               const Mending& mending) {
  constexpr std::size_t kMostListed = 30;
  const std::string way = std::string(path.substr(begin, end - begin)) + '.';
  const std::string prefix(begin == 0 ? "$." : path.substr(0, begin));
  Scratch scratch;
  const auto keep = [&](const std::string& name, Cell value) {
    if (!names.is_open_to(name)) return;
    members.push_back({name, std::string(mending.apply(value.text, scratch)), value.form});
  };
  JsonObjectParser([&](const std::string& name, Cell value) {
    if (way.starts_with(name + '.')) return;
    if (other_names.size() < kMostListed) other_names.push_back(name);
    const bool is_exact = value.form == Cell::Form::Exact;
    if (!names.discovering()) {
      keep(name, value);
      keep(prefix + name, value);
    } else if (is_exact && value.text.starts_with('{')) {
      return;  // Its members are declared instead.
    } else if (begin > 0) {
      keep(prefix + name, value);
    } else if (name.find('.') == std::string::npos && !(is_exact && value.text.starts_with('['))) {
      keep(name, value);  // A document's other collections are mostly records of other kinds.
    }
  }).parse(mending.apply(scratch.keep(object), scratch));
}

void JsonWrapper::offer(std::string_view path, NamedFields& names) const {
  if (has_keys) {
    const std::string_view own = path.substr(0, end < path.size() ? end - 1 : end);
    if (!names.discovering() || end == path.size()) names.offer("key", {key, Cell::Form::Quoted});
    if (!names.discovering() || end < path.size())
      names.offer(fmt::format("{}.key", own), {key, Cell::Form::Quoted});
  }
  for (const Member& member : members) names.offer(member.name, {member.text, member.form});
}

void JsonWrapper::encode(std::string& out) const {
  for (const std::size_t number :
       {std::size_t{has_keys}, depth, begin, end, std::size_t{is_whole}, members.size()})
    encode_int(static_cast<std::int64_t>(number), out);
  put_sized(key, out);
  for (const Member& member : members) {
    put_sized(member.name, out);
    put_sized(member.text, out);
    encode_int(static_cast<std::int64_t>(member.form), out);
  }
}

JsonWrapper JsonWrapper::decode(std::string_view& in) {
  const auto number = [&] { return static_cast<std::size_t>(decode_int(in)); };
  const auto text = [&] { return std::string(take_sized(in)); };
  JsonWrapper wrapper{number() != 0, number(), number(), number(), number() != 0};
  const std::size_t count = number();
  wrapper.key = text();
  while (wrapper.members.size() < count)
    wrapper.members.push_back({text(), text(), static_cast<Cell::Form>(number())});
  return wrapper;
}

}  // namespace varve
