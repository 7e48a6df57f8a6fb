#include "query/arrow/column_builder.h"

#include <algorithm>
#include <memory>

#include "query/format/cell.h"
#include "storage/value/calendar.h"
#include "storage/value/encoding.h"
#include "storage/value/iso_time.h"
#include "storage/value/print.h"
#include "storage/value/text.h"

namespace varve {
namespace {

struct ArrayParts {
  std::vector<Word> words;
  std::string bytes;
  std::vector<std::int32_t> days;
  std::vector<std::uint8_t> bits;
  std::vector<std::uint8_t> validity;
  std::vector<const void*> buffers;
  std::vector<ArrowOwner<ArrowArray>> children;
  std::vector<ArrowArray*> pointers;
};

/// SQL spells a computed time as text.
std::optional<Word> instant_of(const Value& value) {
  if (const auto* time = std::get_if<Timestamp>(&value)) return time->time_since_epoch().count();
  const auto* text = std::get_if<std::string>(&value);
  return text != nullptr ? parse_iso_timestamp(*text) : std::nullopt;
}

Word whole_number(const Value& value) {
  const auto* truth = std::get_if<bool>(&value);
  return truth != nullptr ? Word{*truth} : std::get<std::int64_t>(value);
}

}  // namespace

ColumnBuilder::ColumnBuilder(const ColumnShape& shape) : form_(shape.form) {
  for (const ColumnShape& child : shape.children) children_.emplace_back(child);
  words_.reserve(1);  // Some readers refuse a null buffer, even an empty one.
  if (has_offsets()) words_.push_back(0);
}

std::size_t ColumnBuilder::bytes() const {
  std::size_t total = words_.size() * sizeof(Word) + bytes_.size();
  for (const ColumnBuilder& child : children_) total += child.bytes();
  return total;
}

void ColumnBuilder::append_null() {
  nulls_.push_back(size_);
  if (form_ == Form::Struct) {
    for (ColumnBuilder& child : children_) child.append_null();
  }
  append_word(has_offsets() ? words_.back() : 0);
}

void ColumnBuilder::close_compound() {
  append_word(form_ == Form::List ? static_cast<Word>(children_[0].size()) : 0);
}

void ColumnBuilder::append_other(const Type* type, const Word& word) {
  if (type->optional())
    return word == kNull ? append_null() : append(type->element(), unwrap(type, word));
  if (form_ == Form::Bool) return append_word(word);
  if (form_ == Form::Binary) return append_bytes(blob_bytes(word));
  if (form_ == Form::Text) return append_bytes(print_value(type, word));
  Pool pool;
  std::size_t field = 0;
  for (const Word item : printed_items(type, word, pool)) {
    children_[field].append(type->arguments[field], item);
    if (form_ == Form::Struct) ++field;
  }
  close_compound();
}

bool ColumnBuilder::accepts(const Value& value) const {
  if (form_ == Form::Text || std::holds_alternative<Null>(value)) return true;
  if (form_ >= Form::Date && form_ <= Form::LocalTime) return instant_of(value).has_value();
  const auto* compound = std::get_if<Compound>(&value);
  if (compound == nullptr) {
    const Form own = shape_for(value).form;
    return own == form_ || (own < form_ && form_ <= Form::Float);
  }
  const std::vector<Value>& items = compound->items;
  if (compound->shape == Compound::Shape::Tuple) {
    return form_ == Form::Struct && std::ranges::equal(children_, items, &ColumnBuilder::accepts);
  }
  return form_ == Form::List && compound->shape != Compound::Shape::Term &&
         std::ranges::all_of(items, [&](const Value& item) { return children_[0].accepts(item); });
}

void ColumnBuilder::append(const Value& value) {
  if (std::holds_alternative<Null>(value)) return append_null();
  switch (form_) {
    case Form::Null:
    case Form::Bool:
    case Form::Int: return append_word(whole_number(value));
    case Form::Float: {
      const auto* real = std::get_if<double>(&value);
      return append_word(from_float(real ? *real : static_cast<double>(whole_number(value))));
    }
    case Form::Date:
    case Form::LocalTime:
    case Form::Time: return append_word(*instant_of(value));
    case Form::Duration: return append_word(std::get<Duration>(value).count());
    case Form::Binary: return append_bytes(std::get<HostValue>(value).bytes);
    case Form::Text:
      // SQL can cast any bytes to text, but Arrow promises UTF-8.
      if (const auto* text = std::get_if<std::string>(&value))
        return is_utf8(*text) ? append_bytes(*text) : append_bytes(printable(*text));
      append_cell(value, bytes_);
      return append_bytes({});
    case Form::List:
    case Form::Struct: break;
  }
  std::size_t field = 0;
  for (const Value& item : std::get<Compound>(value).items)
    children_[form_ == Form::Struct ? field++ : 0].append(item);
  close_compound();
}

Value ColumnBuilder::at(std::size_t row) const {
  if (std::ranges::binary_search(nulls_, row)) return Null();
  const Word word = words_[row];
  Compound compound{form_ == Form::List ? Compound::Shape::List : Compound::Shape::Tuple};
  switch (form_) {
    case Form::Null: return Null();
    case Form::Bool: return word != 0;
    case Form::Int: return word;
    case Form::Float: return as_float(word);
    case Form::Date:
    case Form::LocalTime:
    case Form::Time: return Timestamp(Duration(word));
    case Form::Duration: return Duration(word);
    case Form::Text: return bytes_.substr(word, words_[row + 1] - word);
    case Form::Binary: return HostValue{bytes_.substr(word, words_[row + 1] - word)};
    case Form::List:
      for (Word i = word; i < words_[row + 1]; ++i) compound.items.push_back(children_[0].at(i));
      break;
    case Form::Struct:
      for (const ColumnBuilder& child : children_) compound.items.push_back(child.at(row));
  }
  return compound;
}

ColumnBuilder ColumnBuilder::widened(const ColumnShape& shape) const {
  ColumnBuilder wider(shape);
  for (std::size_t row = 0; row < size_; ++row) wider.append(at(row));
  return wider;
}

void ColumnBuilder::export_to(ArrowArray* out) && {
  auto parts = std::make_unique<ArrayParts>(ArrayParts{std::move(words_), std::move(bytes_)});
  if (!nulls_.empty()) parts->validity.assign(size_ / 8 + 1, 0xFF);
  for (const std::size_t row : nulls_) parts->validity[row / 8] &= ~(1U << row % 8);
  if (form_ != Form::Null)
    parts->buffers.push_back(nulls_.empty() ? nullptr : parts->validity.data());

  if (form_ == Form::Bool) {
    parts->bits.resize(size_ / 8 + 1);
    for (std::size_t row = 0; row < size_; ++row)
      parts->bits[row / 8] |= parts->words[row] << row % 8;
    parts->buffers.push_back(parts->bits.data());
  } else if (form_ == Form::Date) {
    parts->days.resize(size_ + 1);
    for (std::size_t row = 0; row < size_; ++row)
      parts->days[row] = parts->words[row] / kMicrosPerDay;
    parts->buffers.push_back(parts->days.data());
  } else if (form_ != Form::Null && form_ != Form::Struct) {
    parts->buffers.push_back(parts->words.data());
  }
  if (form_ == Form::Text || form_ == Form::Binary) parts->buffers.push_back(parts->bytes.data());

  parts->children.resize(children_.size());
  for (std::size_t i = 0; i < children_.size(); ++i) {
    std::move(children_[i]).export_to(&parts->children[i]);
    parts->pointers.push_back(&parts->children[i]);
  }
  parts->buffers.reserve(1);
  *out = {.length = static_cast<std::int64_t>(size_),
          .null_count = std::ssize(nulls_),
          .n_buffers = std::ssize(parts->buffers),
          .n_children = std::ssize(parts->pointers),
          .buffers = parts->buffers.data(),
          .children = parts->pointers.data(),
          .release = [](ArrowArray* self) {
            delete static_cast<ArrayParts*>(self->private_data);
            self->release = nullptr;
          }};
  out->private_data = parts.release();
}

void ColumnBuilder::export_batch(std::vector<ColumnBuilder> columns, std::size_t rows,
                                 ArrowArray* out) {
  ColumnBuilder batch({Form::Struct});
  batch.children_ = std::move(columns);
  batch.size_ = rows;
  std::move(batch).export_to(out);
}

}  // namespace varve
