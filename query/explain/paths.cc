#include <fmt/format.h>

#include <algorithm>
#include <deque>

#include "engine/state/entities.h"
#include "engine/state/entity_models.h"
#include "query/explain/outline.h"
#include "query/explain/splits.h"
#include "query/explain/wording.h"
#include "storage/table/row_order.h"
#include "storage/table/scan.h"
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

std::string counted_models(const ModelCount& count) {
  return count.saturated < UINT64_MAX
             ? counted(count.saturated, "model")
             : describe_model_count(count.saturated, count.log10) + " models";
}

std::string describe_moment(const Reader& reader, Moment moment) {
  if (!is_time(moment)) return "before all times";
  return "at " + print_value(reader.program().time_type, static_cast<Word>(moment));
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
  std::map<VariantId, Revision> tree{{0, {}}};
  EntityModels* models = reader.models();
  if (models == nullptr) return {{0, {.own = {1}, .all = {1}}}};
  for (std::deque<VariantId> queue{0}; !queue.empty(); queue.pop_front()) {
    for (const auto& [id, time] : models->graph().variant(queue.front()).revisions) {
      if (tree.try_emplace(id, Revision{queue.front(), time}).second) queue.push_back(id);
    }
  }
  for (std::size_t model = 1; model <= reader.own_count(); ++model) {
    const VariantId variant = models->variant_of(model);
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
    nodes_.push_back(
        {.text = counted(reader.own_count(), "model"), .models = revisions_[0].all, .variant = 0});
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
      std::string text = describe_moment(reader_, parting.at) + ": ";
      text += choices[i].empty() ? "nothing more" : list_facts(choices[i]);
      if (std::ranges::count(choices, choices[i]) > 1) text += " (the difference shows later)";
      if (is_time(parting.at) && parting.at < reader_.history_begins())
        text = "one of the ways in which the forgotten time went";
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

  std::string describe_revision(VariantId id) {
    const Amendment after = reader_.models()->graph().amendment(id);
    const Amendment before = reader_.models()->graph().amendment(revisions_[id].parent);
    std::vector<std::string> changes;
    list_changes("-", after.removed, before.removed, changes);
    list_changes("-", before.added, after.added, changes);
    list_changes("+", after.added, before.added, changes);
    list_changes("+", before.removed, after.removed, changes);
    return fmt::format("{}: revise {}", describe_moment(reader_, revisions_[id].time),
                       list_facts(changes));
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

/// Whether walking every path, as a tree needs, is over in a moment.
bool fits_tree(const Reader& reader) {
  constexpr std::uint64_t kMostSteps = 4'000'000;
  if (reader.own_count() == 1) return true;
  std::uint64_t steps = 1;
  const Graph& graph = reader.models()->graph();
  for (const BlockPlace place : graph.chain(reader.models()->variant_of(1)))
    steps += graph.at(place).depth;
  return reader.own_count() <=
         std::min(reader.options().max_listed, std::max<std::uint64_t>(kMostSteps / steps, 16));
}

/// In place of a tree that is too large: the moments at which the models differ in their choices.
Outline outline_doubts(const Reader& reader, std::size_t max_lines) {
  Outline outline{{0, counted_models(reader.count())}};
  outline[0].details = {
      "too many to draw one by one; these choices hold in some of them and not in all"};
  if (const std::uint64_t revised = reader.status().revised_inputs; revised > 0)
    outline[0].details.push_back(counted(revised, "revised input") + " tried");
  if (!reader.status().complete) return outline;

  // The first facts of each predicate are enough to fill the lines.
  std::map<Moment, std::vector<std::string>> doubts;
  const Splits splits(reader);
  for (const PredicateId predicate : splits.offered()) {
    const Table& table = reader.layout().primary(predicate);
    FactSource facts = reader.facts_of_all(Reader::Quorum::Possible, predicate);
    facts.layers.push_back({reader.facts_of_all(Reader::Quorum::Certain, predicate), false});
    Scan scan(std::move(facts), table, nullptr, {.whole_times = true});
    Pool pool;
    std::set<Word> times;
    for (Rows rows; times.size() <= max_lines && scan.next(pool, rows); pool.clear()) {
      sort_unique(table, rows);
      for (std::size_t i = 0, count = rows.size(); i < count; ++i) {
        times.insert(rows[i][0]);
        print_fact(*table.schema, rows[i],
                   doubts[table.schema->timed ? rows[i][0] : kStaticChoiceMoment].emplace_back());
      }
    }
  }
  for (const auto& [moment, facts] : doubts) {
    const bool is_last = outline.size() + 1 >= max_lines && outline.size() < doubts.size();
    outline.push_back({1, is_last ? "and more later"
                                  : describe_moment(reader, moment) + ": " + list_facts(facts)});
    if (is_last) break;
  }
  return outline;
}

/// Each entity has a tree of its own, so this lists those whose tree has more than a trunk.
Outline outline_entities(const Reader& reader, std::size_t max_lines) {
  const EntityCounts counts = reader.status().entities.value();
  Outline outline{{0, counted_models(reader.count())}};
  outline[0].details = {"each entity has its own paths; --entity shows those of one"};
  std::uint64_t unlisted = counts.doubtful + counts.impossible + counts.unfinished;
  for (EntityCursor entity(reader.store()); outline.size() + 1 < max_lines && entity.next();) {
    const EntityRecord& summary = entity.summary();
    if (!summary.is_counted || (summary.is_finished && summary.models.saturated == 1)) continue;
    const ModelCount& models = reader.has_only_cheapest() ? summary.cheapest : summary.models;
    outline.push_back({1, describe_entity(reader.program(), entity.key()),
                       summary.is_finished ? counted_models(models) : "unfinished"});
    --unlisted;
  }
  if (unlisted > 0) outline.push_back({1, "and " + with_commas(unlisted) + " more"});
  return outline;
}

}  // namespace

std::string draw_paths(const Snapshot& snapshot, const Display& display) {
  const Reader& reader = *snapshot.reader();
  if (!reader.has_model()) return printable(reader.status().no_model) + '\n';
  const std::size_t max_lines = display.max_rows == 0 ? kPathLines : display.max_rows;
  if (reader.combines()) return draw_outline(outline_entities(reader, max_lines), display);
  if (!fits_tree(reader)) return draw_outline(outline_doubts(reader, max_lines), display);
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
