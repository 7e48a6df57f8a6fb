#include "storage/ingest/formats/container_lines.h"
#include "storage/ingest/formats/json_members.h"
#include "storage/ingest/formats/pair_reader.h"
#include "storage/ingest/formats/readers.h"
#include "storage/value/text.h"

namespace varve {
namespace {

/// The logs of containerd and CRI-O, as Kubernetes keeps them.
class CriReader : public PairReader {
 public:
  using PairReader::PairReader;

  std::unique_ptr<RecordReader> fork(TextStream& text) const override {
    return std::make_unique<CriReader>(text, *this);
  }

 private:
  bool take_line(Record& record) override { return lines_.take_line(record); }

  void read_pairs(Record& record) override {
    const std::optional<LinePiece> line = cri_piece(record.raw);
    if (!line) {
      record.fault = excerpt(record.raw) + " is not a line of a container's log (CRI)";
      return;
    }
    const std::size_t space = line->head.find(' ');
    const Cell at{line->head.substr(0, space), Cell::Form::Bare};
    const Cell message{line->text, Cell::Form::Quoted};
    names_.place("at", at);
    names_.place("stream", {line->head.substr(space + 1, 6), Cell::Form::Bare});
    members_.clear();
    members_.place("message", message);
    if (names_.discovering()) return;
    // These are Docker's names, so that one declaration reads both kinds of log.
    names_.place("time", at);
    members_.place("log", message);
  }

  PieceJoiner lines_{text_, *this, cri_piece};
  JsonMembers members_{names_, text_.mending()};
};

}  // namespace

std::unique_ptr<RecordReader> read_cri(TextStream& text, const Mapping& mapping) {
  return std::make_unique<CriReader>(text, mapping);
}

}  // namespace varve
