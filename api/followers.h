#pragma once

#include <list>
#include <set>

#include "engine/write/writer.h"
#include "storage/ingest/follow/follower.h"

namespace varve {

/// The followers of one command: one for each predicate and way of reading.
class Followers {
 public:
  /// The writer must be yielding.
  Followers(Writer& writer, const std::vector<Input>& inputs);

  bool caught_up() const;
  bool ended() const;
  std::vector<int> descriptors() const;
  std::uint64_t unread_bytes() const;
  /// The predicates whose bad rows are left out.
  std::set<std::string> skipping() const;

  /// Must come after another writer's turn, in which the program may have changed.
  void adapt();
  /// One commit, of the new rows and of the positions after them. A gap in a log is thrown only
  /// then, so that it stops a follower once.
  ChangeReport load();
  /// Keeps a row that has made a rule raise an error, wherever its predicate's bad rows go.
  void keep(const Fact& culprit, std::string_view reason, InputChange& change);

 private:
  struct Group {
    std::vector<Input> inputs;
    std::shared_ptr<const CheckedProgram> program;  // The follower points into it.
    TableId table = 0;
    std::unique_ptr<Follower> follower;

    const Input& input() const { return inputs[0]; }
  };

  void claim(const Group& group);
  void claim_open_files();
  void start(Group& group);

  Writer& writer_;
  std::list<Group> groups_;
  std::set<std::string> claimed_files_;
  std::set<std::string> rereading_;  // The predicates whose notes the first commit erases.
};

}  // namespace varve
