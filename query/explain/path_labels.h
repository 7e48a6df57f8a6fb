#pragma once

#include <deque>

#include "engine/graph/block.h"
#include "query/explain/probe.h"

namespace varve {

/// The derived facts along one path through a graph, moment by moment. Of a path that is too long
/// for its share of the memory, it keeps only the end.
class PathLabels {
 public:
  explicit PathLabels(const Options& options) : room_(options.memory / 256) {}

  bool is_whole() const { return is_whole_; }
  void append(Moment moment, const Label& label);
  void prepend(Moment moment, const Label& label);
  void prepend(const PathLabels& earlier);

  /// Its facts with the input of that variant of the reader's entity, and the settled facts. `last`
  /// is the moment that the path has come to.
  FactView view(const Reader& reader, VariantId variant, Moment last) const;

 private:
  std::deque<std::pair<Moment, Label>> labels_;
  std::size_t room_;
  std::size_t bytes_ = 0;
  bool is_whole_ = true;
};

}  // namespace varve
