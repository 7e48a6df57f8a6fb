#pragma once

#include <deque>
#include <optional>
#include <string>
#include <string_view>

#include "storage/ingest/stream/text_stream.h"

/// Docker and the runtimes of Kubernetes (CRI) wrap each line that a container prints in a line of
/// their own. They cut a long one into *pieces*, and the other stream's lines may come in between.
namespace varve {

struct LinePiece {
  std::string_view head;  ///< What wraps the text, before it and after it.
  std::string_view text;
  std::string_view tail;
  bool is_stderr = false;
  bool is_open = false;  ///< The container's line does not end here.
  /// Nor is it likely to be the last words before an exit, or to have had its ending removed.
  bool is_surely_cut = false;
};

/// Nothing for a line of another form.
std::optional<LinePiece> docker_piece(std::string_view line);
std::optional<LinePiece> cri_piece(std::string_view line);

/// Takes lines as TextStream::take_line does, but puts the whole text in a line's first piece and
/// leaves out the others.
///
/// A piece stays in the stream until both streams' lines have ended. So nothing is under way at the
/// end of a block, or where a follower leaves its bookmark.
class PieceJoiner {
 public:
  using Split = std::optional<LinePiece> (*)(std::string_view line);

  /// The reader gets the remarks.
  PieceJoiner(TextStream& text, RecordReader& reader, Split split)
      : text_(text), reader_(reader), split_(split) {}

  bool take_line(Record& record);

 private:
  /// Lines from a first piece up to where no line is under way, or none can be joined.
  struct Group {
    std::size_t size = 0;
    std::size_t lines = 0;
    std::size_t ended[2] = {0, 0};  // For each stream, the place after the last line that ends.
  };

  struct Joined {
    std::uint64_t line;
    std::string text;
    std::string_view tail;
  };

  std::optional<Group> reach_group();
  void join(const Group& group, Record& record);

  TextStream& text_;
  RecordReader& reader_;
  Split split_;
  std::deque<Joined> joined_;  // Their tails lie in the stream, which waits until all are taken.
  Scratch scratch_;
};

}  // namespace varve
