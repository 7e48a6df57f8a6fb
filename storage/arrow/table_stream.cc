#include "storage/arrow/table_stream.h"

#include <fmt/format.h>

#include <cerrno>
#include <system_error>

#include "storage/value/text.h"
#include "varve/error.h"

namespace varve {

TableStream::TableStream(const Input& input, const ChooseFields& choose)
    : label_(printable(input.file)), total_rows_(input.table(choose, &stream_)) {
  if (stream_.release == nullptr) fail("its stream has been read already");
  ArrowOwner<ArrowSchema> schema;
  check(stream_.get_schema(&stream_, &schema));
  if (root_.emplace(schema).form != ArrowField::Form::Struct)
    fail("it is a single column with no name, and not a table");
  add_columns(*root_, "", {});
}

void TableStream::add_columns(const ArrowField& parent, const std::string& prefix,
                              const std::vector<std::size_t>& path) {
  for (std::size_t i = 0; i < parent.children.size(); ++i) {
    const ArrowField& field = parent.children[i];
    Column column{prefix + field.name, &field, path};
    column.path.push_back(i);
    columns_.push_back(column);
    if (field.decoded().form == ArrowField::Form::Struct)
      add_columns(field.decoded(), column.name + '.', column.path);
  }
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
  for (const std::size_t child : column.path) {
    if (item) item = item->child(child, item->at).decoded();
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
