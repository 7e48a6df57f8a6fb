#include "storage/arrow/direct_column.h"

#include <fast_float/fast_float.h>

#include <cmath>

#include "storage/value/encoding.h"
#include "storage/value/limits.h"
#include "storage/value/text.h"

namespace varve {

namespace {

/// The commonest columns hold words as they are: ints and microseconds, with no nulls.
void copy_words(const ArrowItem& first, Word* out, std::size_t stride, std::span<char> left) {
  const bool is_time = first.field->form == ArrowField::Form::Timestamp;
  const char* in = static_cast<const char*>(first.array->buffers[1]) + first.at * sizeof(Word);
  for (char& flag : left) {
    Word word = 0;
    std::memcpy(&word, in, sizeof word);
    if (is_time && (word < kMinTimestamp || word > kMaxTimestamp)) flag = 1;
    *out = word;
    in += sizeof word;
    out += stride;
  }
}

}  // namespace

bool DirectColumn::serves(const ArrowField& field, const Type* type, const InputOptions& options) {
  using enum ArrowField::Form;
  const ArrowField& values = field.form == Dictionary ? field.children[1] : field;
  const ArrowField::Form form = values.form;
  if (!options.nulls.empty()) return false;
  switch (type->required()->kind) {
    case Kind::Int: return form >= Int && form <= Float;
    case Kind::Float: return form >= Int && form <= Decimal;
    case Kind::Bool: return form == Bool;
    case Kind::Text: return form == Text;
    case Kind::Duration: return form == Duration;
    case Kind::Time:
      return (form == Timestamp || (form == Date && values.width == 4)) &&
             (values.zoned || options.timezone.empty());
    default: return false;
  }
}

template <typename Convert>
void DirectColumn::fill(ArrowItem item, Word* out, std::size_t stride, Pool& pool,
                        std::span<char> left, Convert convert) const {
  const bool boxed = type_->boxed();
  for (char& flag : left) {
    if (!item.is_valid()) {
      *out = kNull;
      if (!type_->optional()) flag = 1;
    } else if (!convert(item, *out)) {
      flag = 1;
    } else if (boxed) {
      *out = wrap(type_, *out, pool);
    }
    ++item.at;
    out += stride;
  }
}

void DirectColumn::read_values(const ArrowItem& first, Word* out, std::size_t stride, Pool& pool,
                               std::span<char> left) {
  using enum ArrowField::Form;
  const auto each = [&](auto convert) { fill(first, out, stride, pool, left, convert); };
  const ArrowField::Form form = first.field->form;
  const bool to_float = type_->required()->kind == Kind::Float;
  if (first.array->null_count == 0 && first.field->width == 8 && !type_->boxed() && !to_float &&
      (form == Int || first.field->nanos == 1000)) {
    return copy_words(first, out, stride, left);
  }
  switch (form) {
    case Bool:
      return each([](const ArrowItem& item, Word& word) {
        word = item.truth() ? 1 : 0;
        return true;
      });
    case Int:
    case Unsigned:
      return each([&](const ArrowItem& item, Word& word) {
        const std::int64_t number = item.integer();
        word = to_float ? from_float(static_cast<double>(number)) : number;
        return form == Int || number >= 0;
      });
    case Float:
      // pandas holds ints as floats once one is missing.
      return each([&](const ArrowItem& item, Word& word) {
        const double number = item.real();
        const bool whole = std::abs(number) < 1e15 && number == std::trunc(number);
        word = to_float ? from_float(number) : whole ? static_cast<Word>(number) : 0;
        return to_float ? std::isfinite(number) : whole;
      });
    case Decimal:
      return each([&](const ArrowItem& item, Word& word) {
        digits_.clear();
        item.print_decimal(digits_);
        double number = 0;
        fast_float::from_chars(digits_.data(), digits_.data() + digits_.size(), number);
        word = from_float(number);
        return std::isfinite(number);
      });
    case Text:
      return each([&](const ArrowItem& item, Word& word) {
        const std::string_view text = item.bytes();
        if (text.size() > kMaxValueBytes || !is_utf8(text)) return false;
        word = pool.intern(text);
        return true;
      });
    default:
      return each([&](const ArrowItem& item, Word& word) {
        const std::optional<Word> micros = item.micros();
        word = micros.value_or(0);
        return micros && (form == Duration || (word >= kMinTimestamp && word <= kMaxTimestamp));
      });
  }
}

void DirectColumn::read_entries(ArrowItem item, Word* out, std::size_t stride, Pool& pool,
                                std::span<char> left) {
  // A larger dictionary would take longer to forget than its entries take to read again.
  constexpr std::int64_t kMostEntries = 1 << 17;
  entries_.resize(std::min(item.array->dictionary->length, kMostEntries));
  const std::span<Entry> entries = entries_;
  const bool is_plain = item.array->null_count == 0 && item.field->children[0].width == 4;
  const char* indices = static_cast<const char*>(item.array->buffers[1]);
  for (char& flag : left) {
    std::uint32_t index = UINT32_MAX;
    if (is_plain) std::memcpy(&index, indices + item.at * sizeof index, sizeof index);
    const bool is_known = index < entries.size() && entries[index].known;
    const Entry entry = is_known ? entries[index] : entry_at(item, pool);
    *out = entry.word;
    if (entry.left != 0) flag = 1;
    ++item.at;
    out += stride;
  }
}

DirectColumn::Entry DirectColumn::entry_at(ArrowItem item, Pool& pool) {
  if (!item.is_valid()) return {kNull, true, type_->optional() ? '\0' : '\1'};
  const std::int64_t index = item.index();
  Entry spare;
  Entry& entry = static_cast<std::size_t>(index) < entries_.size() ? entries_[index] : spare;
  if (!entry.known) read_values(item.child(1, index), &entry.word, 0, pool, {&entry.left, 1});
  entry.known = true;
  return entry;
}

void DirectColumn::read(const ArrowItem& first, Batch& batch, std::span<char> left) {
  const ArrowItem item = first.child(child_, first.at);
  Word* out = batch.rows[batch.rows.size() - left.size()] + slot_;
  if (item.field->form == ArrowField::Form::Dictionary)
    return read_entries(item, out, batch.rows.width(), batch.pool, left);
  read_values(item, out, batch.rows.width(), batch.pool, left);
}

}  // namespace varve
