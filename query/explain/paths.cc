#include <fmt/format.h>

#include <algorithm>
#include <deque>

#include "engine/state/entities.h"
#include "query/explain/outline.h"
#include "query/explain/splits.h"
#include "query/explain/wording.h"
#include "storage/value/print.h"
#include "varve/explain.h"

namespace varve {
namespace {

constexpr std::size_t kPathLines = 200;

std::string name_models(const ModelGroup& models) {
  if (models.size() == 1) return fmt::format("model {}", models.front());
  const bool consecutive = models.back() - models.front() + 1 == models.size();
  if (consecutive) return fmt::format("models {} to {}", models.front(), models.back());
  return fmt::format("{} models, the first is {}", with_commas(models.size()), models.front());
}

/// The variants that lead to models, each under the first that asked for it.
struct Revision {
  VariantId parent = kNoId;
  Word time = 0;
  ModelGroup own;
  ModelGroup all;  // With those of further revisions.
  std::vector<VariantId> children;
};

std::map<VariantId, Revision> arrange_revisions(const Reader& reader) {
  const Forest& forest = reader.forest();
  std::map<VariantId, Revision> tree{{0, {}}};
  for (std::deque<VariantId> queue{0}; !queue.empty(); queue.pop_front()) {
    for (const auto& [id, time] : forest.variants[queue.front()].revisions) {
      if (tree.try_emplace(id, Revision{queue.front(), time}).second) queue.push_back(id);
    }
  }
  for (std::size_t model = 1; model <= reader.paths().size(); ++model) {
    const VariantId variant = forest.paths[reader.path_of(model)].variant;
    tree.try_emplace(variant, Revision{0}).first->second.own.push_back(model);
    for (VariantId id = variant; id != kNoId; id = tree[id].parent) {
      if (id != 0 && tree[id].all.empty()) tree[tree[id].parent].children.push_back(id);
      tree[id].all.push_back(model);
    }
  }
  return tree;
}

/// Grows breadth first, so that a tree too large to draw keeps its upper levels.
class PathDrawing {
 public:
  PathDrawing(const Reader& reader, std::size_t max_lines)
      : reader_(reader), splits_(reader), revisions_(arrange_revisions(reader)) {
    nodes_.push_back({.text = counted(reader.paths().size(), "model"),
                      .models = revisions_[0].all,
                      .variant = 0});
    for (std::size_t i = 0; i < nodes_.size(); ++i) {
      const std::size_t lines_left = std::max(max_lines, nodes_.size()) - nodes_.size();
      // The nodes that wait behind this one get their share too.
      const std::size_t room = std::max<std::size_t>(lines_left / (nodes_.size() - i), 3);
      if (lines_left >= room || i == 0) grow(nodes_[i], room);
    }
  }

  Outline outline() const {
    Outline outline;
    std::vector<std::pair<const Node*, std::size_t>> stack{{&nodes_.front(), 0}};
    while (!stack.empty()) {
      const auto [node, level] = stack.back();
      stack.pop_back();
      const bool leaf = node->children.empty() && level > 0;
      outline.push_back({level, node->text, leaf ? name_models(node->models) : ""});
      for (auto child = node->children.rbegin(); child != node->children.rend(); ++child) {
        stack.emplace_back(*child, level + 1);
      }
    }
    return outline;
  }

  std::size_t barren_revisions() const {
    return std::ranges::count_if(revisions_, [](const auto& r) { return r.second.all.empty(); });
  }

 private:
  struct Node {
    std::string text;
    ModelGroup models;
    VariantId variant = kNoId;  // If the node stands for a variant and its revisions.
    bool cut = false;
    std::vector<const Node*> children;
  };

  void grow(Node& node, std::size_t room) {
    if (node.cut) return;
    if (node.variant != kNoId && !revisions_[node.variant].children.empty()) {
      grow_revisions(node, room);
    } else if (node.models.size() > 1) {
      grow_choices(node, room);
    }
  }

  void grow_revisions(Node& node, std::size_t room) {
    const Revision& revision = revisions_[node.variant];
    if (!revision.own.empty()) {
      add(node, {node.variant == 0 ? "the input as it is" : "no further revision", revision.own});
      --room;
    }
    std::vector<ModelGroup> ways;
    ways.reserve(revision.children.size());
    for (const VariantId id : revision.children) ways.push_back(revisions_[id].all);
    std::optional<Node> rest = cut(ways, room);
    for (std::size_t i = 0; i < ways.size(); ++i) {
      add(node, {describe_revision(revision.children[i]), ways[i], revision.children[i]});
    }
    if (rest) add(node, std::move(*rest));
  }

  void grow_choices(Node& node, std::size_t room) {
    Parting parting = splits_.first_parting(node.models);
    std::optional<Node> rest = cut(parting.ways, room);
    const std::vector<std::vector<std::string>> choices = splits_.choices(parting);
    for (std::size_t i = 0; i < choices.size(); ++i) {
      std::string text = describe_moment(parting.at) + ": ";
      text += choices[i].empty() ? "nothing more" : list_facts(choices[i]);
      if (std::ranges::count(choices, choices[i]) > 1) text += " (the difference shows later)";
      add(node, {std::move(text), std::move(parting.ways[i])});
    }
    if (rest) add(node, std::move(*rest));
  }

  /// Leaves the ways that fit, and returns one node for the others.
  static std::optional<Node> cut(std::vector<ModelGroup>& ways, std::size_t room) {
    if (ways.size() <= room) return std::nullopt;
    Node rest{.text = "and " + with_commas(ways.size() - room + 1) + " more", .cut = true};
    for (; ways.size() >= room; ways.pop_back()) {
      rest.models.insert(rest.models.end(), ways.back().begin(), ways.back().end());
    }
    std::ranges::sort(rest.models);
    return rest;
  }

  void add(Node& parent, Node child) {
    parent.children.push_back(&nodes_.emplace_back(std::move(child)));
  }

  std::string describe_moment(Moment moment) const {
    if (!is_time(moment)) return "before all times";
    return "at " + print_value(reader_.program().time_type, static_cast<Word>(moment));
  }

  std::string describe_revision(VariantId id) {
    const Amendment after = reader_.forest().amendment(id);
    const Amendment before = reader_.forest().amendment(revisions_[id].parent);
    std::vector<std::string> changes;
    list_changes("-", after.removed, before.removed, changes);
    list_changes("-", before.added, after.added, changes);
    list_changes("+", after.added, before.added, changes);
    list_changes("+", before.removed, after.removed, changes);
    return fmt::format("{}: revise {}", describe_moment(revisions_[id].time), list_facts(changes));
  }

  void list_changes(const char* sign, const std::set<StoredFact>& facts,
                    const std::set<StoredFact>& except, std::vector<std::string>& out) const {
    for (const StoredFact& fact : facts) {
      if (except.contains(fact)) continue;
      const Layout& layout = reader_.layout();
      const Schema& schema = *layout.primary(layout.predicate_of(fact.first)).schema;
      out.push_back(sign + print_fact(schema, fact.second));
    }
  }

  const Reader& reader_;
  Splits splits_;
  std::map<VariantId, Revision> revisions_;
  std::deque<Node> nodes_;
};

/// Each entity has a tree of its own, so this lists those whose tree has more than a trunk.
Outline outline_entities(const Reader& reader, std::size_t max_lines) {
  const EntityCounts counts = reader.status().entities.value();
  Outline outline{{0, describe_model_count(reader.model_count(), reader.count().log10) +
                          (reader.model_count() == 1 ? " model" : " models")}};
  outline[0].details = {"each entity has its own paths; --entity shows those of one"};
  std::uint64_t unlisted = counts.doubtful + counts.impossible + counts.unfinished;
  for (EntityCursor entity(reader.store()); outline.size() + 1 < max_lines && entity.next();) {
    const EntityRecord& summary = entity.summary();
    if (!summary.is_counted || (summary.is_finished && summary.models == 1)) continue;
    const std::uint64_t models = reader.has_only_cheapest() ? summary.cheapest : summary.models;
    outline.push_back({1, describe_entity(reader.program(), entity.key()),
                       summary.is_finished ? counted(models, "model") : "unfinished"});
    --unlisted;
  }
  if (unlisted > 0) outline.push_back({1, "and " + with_commas(unlisted) + " more"});
  return outline;
}

}  // namespace

std::string draw_paths(const Snapshot& snapshot, const Display& display) {
  const Reader& reader = *snapshot.reader();
  if (reader.paths().empty()) return printable(reader.status().no_model) + '\n';
  const std::size_t max_lines = display.max_rows == 0 ? kPathLines : display.max_rows;
  if (reader.combines()) return draw_outline(outline_entities(reader, max_lines), display);
  const PathDrawing tree(reader, max_lines);
  Outline outline = tree.outline();
  std::vector<std::string>& remarks = outline.front().details;
  if (const std::size_t barren = tree.barren_revisions(); barren > 0) {
    remarks.push_back(counted(barren, "revised input") + " led to no model");
  }
  if (!reader.status().complete) remarks.emplace_back("the search is not finished");
  return draw_outline(outline, display);
}

}  // namespace varve
