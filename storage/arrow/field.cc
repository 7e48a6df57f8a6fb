#include "storage/arrow/field.h"

#include <algorithm>
#include <charconv>
#include <cstring>
#include <string_view>

namespace varve {
namespace {

using Form = ArrowField::Form;
using enum ArrowField::Layout;

struct Spelling {
  std::string_view format;
  Form form;
  int width = 0;
  ArrowField::Layout layout = Offsets;
};

constexpr Spelling kSpellings[] = {{"n", Form::Null},
                                   {"b", Form::Bool},
                                   {"c", Form::Int, 1},
                                   {"s", Form::Int, 2},
                                   {"i", Form::Int, 4},
                                   {"l", Form::Int, 8},
                                   {"C", Form::Unsigned, 1},
                                   {"S", Form::Unsigned, 2},
                                   {"I", Form::Unsigned, 4},
                                   {"L", Form::Unsigned, 8},
                                   {"e", Form::Float, 2},
                                   {"f", Form::Float, 4},
                                   {"g", Form::Float, 8},
                                   {"u", Form::Text, 4},
                                   {"U", Form::Text, 8},
                                   {"vu", Form::Text, 0, Views},
                                   {"z", Form::Binary, 4},
                                   {"Z", Form::Binary, 8},
                                   {"vz", Form::Binary, 0, Views},
                                   {"tdD", Form::Date, 4},
                                   {"tdm", Form::Date, 8},
                                   {"tts", Form::TimeOfDay, 4},
                                   {"ttm", Form::TimeOfDay, 4},
                                   {"ttu", Form::TimeOfDay, 8},
                                   {"ttn", Form::TimeOfDay, 8},
                                   {"+l", Form::List, 4},
                                   {"+L", Form::List, 8},
                                   {"+m", Form::List, 4},
                                   {"+vl", Form::List, 4, Views},
                                   {"+vL", Form::List, 8, Views},
                                   {"+s", Form::Struct},
                                   {"+r", Form::RunEnds}};

/// The extension types whose meaning is known. Any other is not read, since its storage is not its
/// value: pandas stores the period 2024-01 as 648.
struct Extension {
  std::string_view name;
  Form storage;
  Form form;
  int width = 0;  // That the storage must have, if any.
};

constexpr Extension kExtensions[] = {
    {"arrow.uuid", Form::Binary, Form::Uuid, 16}, {"arrow.json", Form::Text, Form::Text},
    {"arrow.bool8", Form::Int, Form::Bool, 1},    {"varve.decimal", Form::Text, Form::Literal},
    {"varve.literal", Form::Text, Form::Literal}, {"varve.fault", Form::Text, Form::Fault},
    {"varve.blank", Form::Null, Form::Blank},     {"varve.absent", Form::Null, Form::Null},
    {"varve.row", Form::Int, Form::RowNumber}};

/// The numbers after the colon, as in `d:19,10,256`.
std::vector<int> parameters_of(std::string_view format) {
  std::vector<int> numbers;
  for (const char* next = format.begin() + format.find(':'); next < format.end();)
    next = std::from_chars(next + 1, format.end(), numbers.emplace_back()).ptr;
  return numbers;
}

std::int64_t nanos_in(char unit) {
  switch (unit) {
    case 'D': return 86'400'000'000'000;
    case 's': return 1'000'000'000;
    case 'm': return 1'000'000;
    case 'u': return 1'000;
    default: return 1;
  }
}

/// Metadata is a count of pairs, and then each key and value after its size.
std::string_view extension_name(const char* metadata) {
  const auto take_number = [&] {
    std::int32_t number = 0;
    std::memcpy(&number, metadata, sizeof number);
    metadata += sizeof number;
    return number;
  };
  const auto take_text = [&] {
    const std::int32_t size = take_number();
    metadata += size;
    return std::string_view(metadata - size, size);
  };
  for (std::int32_t pairs = metadata != nullptr ? take_number() : 0; pairs > 0; --pairs) {
    const std::string_view key = take_text();
    const std::string_view value = take_text();
    if (key == "ARROW:extension:name") return value;
  }
  return {};
}

}  // namespace

ArrowField::ArrowField(const ArrowSchema& schema)
    : name(schema.name != nullptr ? schema.name : ""),
      format(schema.format),
      extension(extension_name(schema.metadata)) {
  parse_format(schema);
  if (extension.empty()) return;
  const auto* known = std::ranges::find(kExtensions, extension, &Extension::name);
  const bool fits = known != std::end(kExtensions) && known->storage == decoded().form &&
                    (known->width == 0 || (known->width == width && form == known->storage));
  if (!fits) {
    form = Form::Unknown;
    children.clear();
  } else if (form == known->storage) {
    form = known->form;
  }
}

void ArrowField::parse_format(const ArrowSchema& schema) {
  if (schema.dictionary != nullptr) {
    form = Form::Dictionary;
    children.emplace_back(ArrowSchema{.format = schema.format});
    children.emplace_back(*schema.dictionary);
    return;
  }
  for (std::int64_t i = 0; i < schema.n_children; ++i) children.emplace_back(*schema.children[i]);

  const auto* known = std::ranges::find(kSpellings, format, &Spelling::format);
  if (known != std::end(kSpellings)) {
    form = known->form;
    width = known->width;
    layout = known->layout;
  } else if (format.starts_with("d:")) {
    const std::vector<int> numbers = parameters_of(format);
    width = numbers.size() > 2 ? numbers[2] / 8 : 16;
    scale = numbers.size() > 1 ? numbers[1] : 0;
    if (width >= 4 && width <= 32) form = Form::Decimal;
  } else if (format.starts_with("w:") || format.starts_with("+w:")) {
    form = format[0] == '+' ? Form::List : Form::Binary;
    layout = Fixed;
    width = parameters_of(format)[0];
  } else if (format.starts_with("+ud:") || format.starts_with("+us:")) {
    form = Form::Union;
    layout = format[2] == 'd' ? Offsets : Fixed;
    type_codes = parameters_of(format);
  } else if (format.size() >= 3 && (format.starts_with("ts") || format.starts_with("tD"))) {
    form = format[1] == 's' ? Form::Timestamp : Form::Duration;
    width = 8;
    zoned = format.size() > 4;
  }
  if (form >= Form::Date && form <= Form::Duration) nanos = nanos_in(format[2]);
}

const ArrowField* ArrowField::record() const {
  const ArrowField& values = decoded();
  if (values.form != Form::Union) return values.form == Form::Struct ? &values : nullptr;
  const auto has_record = [](const ArrowField& child) { return child.record() != nullptr; };
  if (std::ranges::count_if(values.children, has_record) != 1) return nullptr;
  return std::ranges::find_if(values.children, has_record)->record();
}

const ArrowField* ArrowField::unknown_part() const {
  for (const ArrowField& child : children) {
    if (const ArrowField* part = child.unknown_part()) return part;
  }
  return form == Form::Unknown ? this : nullptr;
}

}  // namespace varve
