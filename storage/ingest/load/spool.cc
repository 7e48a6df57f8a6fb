#include "storage/ingest/load/spool.h"

#include <unistd.h>

#include <cstdlib>

#include "storage/ingest/stream/source.h"
#include "storage/value/encoding.h"

namespace varve {
namespace {

void put_bytes(std::string_view bytes, std::string& out) {
  encode_int(std::ssize(bytes), out);
  out += bytes;
}

std::string_view get_bytes(std::string_view& in) {
  const std::int64_t size = decode_int(in);
  const std::string_view bytes = in.substr(0, size);
  in.remove_prefix(bytes.size());
  return bytes;
}

}  // namespace

Spool::Spool() {
  const char* folder = std::getenv("TMPDIR");
  folder_ = folder != nullptr && *folder != '\0' ? folder : "/tmp";
  std::string path = folder_ + "/varve-XXXXXX";
  const int descriptor = mkstemp(path.data());
  if (descriptor < 0) throw_file_error("create a temporary file in", folder_);
  unlink(path.c_str());
  file_.reset(fdopen(descriptor, "w+"));
  if (file_) return;
  close(descriptor);
  throw std::bad_alloc();
}

void Spool::write(const Record& record) {
  bytes_.clear();
  encode_int(static_cast<std::int64_t>(record.line), bytes_);
  put_bytes(record.raw, bytes_);
  put_bytes(record.fault, bytes_);
  for (const Cell& cell : record.cells) {
    if (!record.fault.empty()) break;
    encode_int(static_cast<std::int64_t>(cell.form), bytes_);
    put_bytes(cell.text, bytes_);
  }
  const std::size_t size = bytes_.size();
  if (std::fwrite(&size, sizeof size, 1, file_.get()) != 1 ||
      std::fwrite(bytes_.data(), size, 1, file_.get()) != 1) {
    throw_file_error("write a temporary file in", folder_);
  }
}

void Spool::rewind() {
  if (std::fseek(file_.get(), 0, SEEK_SET) != 0) {
    throw_file_error("write a temporary file in", folder_);
  }
}

bool Spool::read(Record& record) {
  std::size_t size = 0;
  if (std::fread(&size, sizeof size, 1, file_.get()) != 1 && std::feof(file_.get()) != 0) {
    return false;
  }
  bytes_.resize(size);
  if (std::fread(bytes_.data(), size, 1, file_.get()) != 1) {
    throw_file_error("read a temporary file in", folder_);
  }
  std::string_view in = bytes_;
  record.line = decode_int(in);
  record.raw = get_bytes(in);
  record.fault = get_bytes(in);
  record.cells.clear();
  while (!in.empty()) {
    const auto form = static_cast<Cell::Form>(decode_int(in));
    record.cells.push_back({get_bytes(in), form});
  }
  return true;
}

}  // namespace varve
