#include "storage/arrow/table_stream.h"

#include <fmt/format.h>

#include <algorithm>
#include <cerrno>
#include <system_error>

#include "storage/value/text.h"
#include "varve/error.h"

namespace varve {

TableStream::TableStream(const Input& input, const ChooseFields& choose)
    : label_(printable(input.file)) {
  total_rows_ = input.table(
      [&](const std::vector<std::string>& all) { return choose(offered_ = all); }, &stream_);
  if (stream_.release == nullptr) fail("its stream has been read already");
  ArrowOwner<ArrowSchema> schema;
  check(stream_.get_schema(&stream_, &schema));
  if (root_.emplace(schema).form != ArrowField::Form::Struct)
    fail("it is a single column with no name, and not a table");
  add_columns(*root_, "", {});
}

void TableStream::add_columns(const ArrowField& parent, const std::string& prefix,
                              const decltype(Column::path)& path) {
  for (std::size_t i = 0; i < parent.children.size(); ++i) {
    const ArrowField& field = parent.children[i];
    if (path.empty() && field.form == ArrowField::Form::RowNumber) {
      row_numbers_ = i;
      continue;
    }
    Column column{prefix + field.name, &field, path};
    column.path.emplace_back(&parent, i);
    columns_.push_back(column);
    if (const ArrowField* record = field.record())
      add_columns(*record, column.name + '.', column.path);
  }
}

std::vector<std::string> TableStream::names() const {
  std::vector<std::string> names;
  names.reserve(columns_.size());
  for (const Column& column : columns_) names.push_back(column.name);
  return names;
}

std::vector<std::string> TableStream::names_left_out() const {
  std::vector<std::string> names = offered_;
  std::erase_if(names, [&](const std::string& name) {
    return std::ranges::find(columns_, name, &Column::name) != columns_.end();
  });
  return names;
}

std::uint64_t TableStream::line(std::int64_t number) const {
  if (!row_numbers_) return rows_before_ + number + 1;
  const ArrowItem whole = row(number);
  return whole.child(*row_numbers_, whole.at).integer();
}

bool TableStream::next() {
  rows_before_ += batch_.length;
  batch_.reset();
  batch_.length = 0;
  check(stream_.get_next(&stream_, &batch_));
  if (batch_.release == nullptr) return false;
  if (batch_.n_children != std::ssize(root_->children)) fail("a batch does not fit its schema");
  return true;
}

std::optional<ArrowItem> TableStream::cell(std::int64_t number, const Column& column) const {
  std::optional<ArrowItem> item = row(number).decoded();
  for (const auto& [record, child] : column.path) {
    if (item && item->field->form == ArrowField::Form::Fault) break;
    // In a union, some rows may have another value than the struct. They lack its fields.
    if (!item || item->field != record) return std::nullopt;
    item = item->child(child, item->at).decoded();
  }
  return item;
}

void TableStream::check(int code) {
  if (code == 0) return;
  if (code == EINTR) throw Error(Error::Kind::Interrupted, "interrupted");
  const char* message = stream_.get_last_error(&stream_);
  const std::string cause =
      message != nullptr ? printable(message) : std::generic_category().message(code);
  fail(rows_before_ == 0 ? cause : fmt::format("after row {}: {}", rows_before_, cause));
}

void TableStream::fail(std::string_view cause) const {
  throw Error(Error::Kind::Data, fmt::format("{}: {}", label_, cause));
}

}  // namespace varve
