#include "storage/ingest/load/spool.h"

#include "storage/ingest/stream/source.h"
#include "storage/value/encoding.h"

namespace varve {

void Spool::write(const Record& record) {
  bytes_.clear();
  encode_int(static_cast<std::int64_t>(record.line), bytes_);
  put_sized(record.raw, bytes_);
  put_sized(record.fault, bytes_);
  encode_int(record.fatal ? 1 : 0, bytes_);
  for (const Cell& cell : record.cells) {
    if (!record.fault.empty()) break;
    encode_int(static_cast<std::int64_t>(cell.form), bytes_);
    put_sized(cell.text, bytes_);
  }
  const std::size_t size = bytes_.size();
  if (std::fwrite(&size, sizeof size, 1, temporary_.file.get()) != 1 ||
      std::fwrite(bytes_.data(), size, 1, temporary_.file.get()) != 1) {
    throw_file_error("write a temporary file in", temporary_.folder);
  }
}

void Spool::rewind() {
  if (std::fseek(temporary_.file.get(), 0, SEEK_SET) != 0) {
    throw_file_error("write a temporary file in", temporary_.folder);
  }
}

bool Spool::read(Record& record) {
  std::size_t size = 0;
  if (std::fread(&size, sizeof size, 1, temporary_.file.get()) != 1 &&
      std::feof(temporary_.file.get()) != 0) {
    return false;
  }
  bytes_.resize(size);
  if (std::fread(bytes_.data(), size, 1, temporary_.file.get()) != 1) {
    throw_file_error("read a temporary file in", temporary_.folder);
  }
  std::string_view in = bytes_;
  record.line = decode_int(in);
  record.raw = take_sized(in);
  record.fault = take_sized(in);
  record.fatal = decode_int(in) != 0;
  record.cells.clear();
  while (!in.empty()) {
    const auto form = static_cast<Cell::Form>(decode_int(in));
    record.cells.push_back({take_sized(in), form});
  }
  return true;
}

}  // namespace varve
