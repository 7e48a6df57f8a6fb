#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "arguments/values.h"
#include "explorer/marks.h"
#include "explorer/routes.h"
#include "explorer/values.h"
#include "varve/sql.h"

namespace varve::explorer {
namespace {

constexpr std::size_t kModelsAtOnce = 6;
constexpr std::size_t kMostModelsAtOnce = 12;
constexpr std::size_t kFactsOfEach = 200;  // Of one predicate, in one list.

/// One model's facts of a predicate, in the order of time. Static facts are all of one moment.
class Moments {
 public:
  Moments(Result rows, bool timed) : rows_(std::move(rows)), timed_(timed) { advance(); }

  bool is_over() const { return is_over_; }
  /// Whether the next fact lies before that of the other, or the other has none.
  bool is_before(const Moments& other) const {
    return !is_over_ && (other.is_over_ || (timed_ && is_earlier(row_[0], other.row_[0])));
  }
  const Value& time() const { return row_[0]; }
  bool is_at(const Value& time) const { return !is_over_ && (!timed_ || row_[0] == time); }
  std::vector<Value> take() {
    std::vector<Value> row = row_;
    advance();
    return row;
  }

 private:
  void advance() { is_over_ = !rows_.next(row_); }

  Result rows_;
  bool timed_;
  std::vector<Value> row_;
  bool is_over_ = false;
};

/// A fact, and the positions of the models that have it.
struct Held {
  Fact fact;
  std::vector<std::size_t> columns;
};
using Holders = std::map<std::string, Held>;

/// Takes the facts of the earliest moment that any of the models has left.
Holders next_moment(const Declaration& predicate, std::vector<Moments>& models) {
  Holders holders;
  const auto earliest = std::ranges::min_element(models, &Moments::is_before);
  if (earliest == models.end() || earliest->is_over()) return holders;
  const Value time = earliest->time();
  for (std::size_t column = 0; column < models.size(); ++column) {
    while (models[column].is_at(time)) {
      Fact fact = fact_of_row(predicate, models[column].take());
      Held& held = holders[to_string(fact)];
      held.fact = std::move(fact);
      held.columns.push_back(column);
    }
  }
  return holders;
}

/// Lays some models of an entity, or of a database without entities, side by side.
class Comparison {
 public:
  Comparison(const Snapshot& whole, Snapshot own, std::vector<std::size_t> models)
      : own_(std::move(own)),
        program_(own_.program()),
        tables_(table_names(whole)),
        models_(std::move(models)),
        has_certainty_(own_.model_count() > 0 && own_.status().complete) {
    for (const Declaration::Column& column : program_.partition()) key_names_.insert(column.name);
    for (Declaration& predicate : program_.declarations()) {
      if (predicate.keyed || key_names_.empty()) predicates_.push_back(std::move(predicate));
    }
  }

  Json answer() {
    Json explanations = compare_models();
    Sql sql(own_);
    std::vector<Item> log;
    std::vector<Item> certain;
    for (const Declaration& predicate : predicates_) {
      if (!predicate.input && !has_certainty_) continue;
      const char* schema = predicate.input ? "loaded" : "certain";
      for (const Fact& fact : read(sql, predicate, select_from(schema, predicate))) {
        (predicate.input ? log : certain).push_back(item_of(fact));
      }
    }
    std::vector<Item> differences;
    differences.reserve(differences_.size());
    for (auto& [text, item] : differences_) differences.push_back(std::move(item));
    return {{"explanations", explanations},
            {"log", in_time_order(std::move(log))},
            {"certain", in_time_order(std::move(certain))},
            {"differences", in_time_order(std::move(differences))},
            {"cut", cut_}};
  }

 private:
  // NOLINTNEXTLINE(bugprone-exception-escape): it takes a null Json for one that can throw.
  struct Item {
    std::optional<Value> time;
    Json json;
  };

  static Json in_time_order(std::vector<Item> items) {
    std::ranges::stable_sort(items, [](const Item& a, const Item& b) {
      return b.time && (!a.time || is_earlier(*a.time, *b.time));
    });
    Json list = Json::array();
    for (Item& item : items) list.push_back(std::move(item.json));
    return list;
  }

  std::string select_from(std::string_view schema, const Declaration& predicate) const {
    return fmt::format("SELECT * FROM {}.{}", schema, tables_.at(predicate.name));
  }

  /// One fact more than kFactsOfEach tells that the list is cut.
  std::vector<Fact> read(Sql& sql, const Declaration& predicate, const std::string& query) {
    std::vector<Fact> facts;
    for (auto& row : all_rows(sql.query(fmt::format("{} LIMIT {}", query, kFactsOfEach + 1)))) {
      facts.push_back(fact_of_row(predicate, std::move(row)));
    }
    cut_ |= facts.size() > kFactsOfEach;
    return facts;
  }

  Item item_of(const Fact& fact) const {
    const Declaration& predicate =
        *std::ranges::find(predicates_, fact.predicate, &Declaration::name);
    Json label = Json::array();
    for (std::size_t i = predicate.timed ? 1 : 0; i < fact.values.size(); ++i) {
      if (!key_names_.contains(predicate.columns[i].name))
        label.push_back(cell_json(fact.values[i]));
    }
    const auto time = predicate.timed ? std::optional(fact.values[0]) : std::nullopt;
    return {time,
            {{"fact", to_string(fact)},
             {"predicate", fact.predicate},
             {"time", time_json(time)},
             {"label", label}}};
  }

  void mark(const Fact& fact, std::size_t column, const char* state) {
    const auto [entry, is_new] = differences_.try_emplace(to_string(fact));
    if (is_new) {
      entry->second = item_of(fact);
      entry->second.json["states"] = Json(models_.size(), nullptr);
    }
    if (Json& known = entry->second.json["states"][column]; known.is_null()) known = state;
  }

  /// Revisions are marked first, since they are all listed and say more than "holds".
  Json compare_models() {
    Json explanations = Json::array();
    for (std::size_t column = 0; column < models_.size(); ++column) {
      const Model model = own_.model(models_[column]);
      for (const Fact& fact : model.added()) mark(fact, column, "added");
      for (const Fact& fact : model.removed()) mark(fact, column, "removed");
      Json cost = Json::array();
      for (const Value& value : model.cost()) cost.push_back(to_string(value));
      explanations.push_back({{"model", model.number()}, {"cost", cost}});
    }
    for (const Declaration& predicate : predicates_) {
      if (predicate.uncertain) compare(predicate);
    }
    for (std::size_t column = 0; column < models_.size(); ++column)
      explanations[column]["cut"] = cut_in_[column];
    return explanations;
  }

  /// Long lives mostly agree, so the facts that differ have a list of their own, and the models are
  /// read to their ends. A listed fact has its state in every model.
  void compare(const Declaration& predicate) {
    std::string query = select_from("main", predicate);
    if (has_certainty_) query += " EXCEPT " + select_from("certain", predicate);
    std::vector<Moments> models;
    models.reserve(models_.size());
    for (const std::size_t model : models_)
      models.emplace_back(Sql(own_, model).query(query + " ORDER BY 1"), predicate.timed);

    std::size_t shared = 0;
    std::size_t differing = 0;
    for (Holders holders; !(holders = next_moment(predicate, models)).empty();) {
      for (const auto& [text, held] : holders) {
        std::size_t& listed = held.columns.size() == models_.size() ? shared : differing;
        if (listed++ < kFactsOfEach || differences_.contains(text)) {
          for (const std::size_t column : held.columns) mark(held.fact, column, "holds");
        } else {
          for (const std::size_t column : held.columns) cut_in_[column].insert(predicate.name);
          cut_ = true;
        }
      }
    }
  }

  Snapshot own_;
  Program program_;
  std::map<std::string, std::string> tables_;
  std::vector<std::size_t> models_;
  bool has_certainty_;
  std::set<std::string> key_names_;
  std::vector<Declaration> predicates_;
  std::map<std::string, Item> differences_;
  std::map<std::size_t, std::set<std::string>> cut_in_;  // The predicates, for each column.
  bool cut_ = false;
};

/// Models are numbered by their cost, so the cheapest come first.
std::vector<std::size_t> chosen_models(const Parameters& parameters, std::size_t count) {
  std::set<std::size_t> models;
  for (const std::uint64_t model : parameters.numbers("model", 1)) models.insert(model);
  if (models.size() > kMostModelsAtOnce) {
    shell::fail_usage(fmt::format("at most {} models can be compared at once", kMostModelsAtOnce));
  }
  if (models.empty()) {
    const std::size_t offset = parameters.number("offset", 0).value_or(0);
    for (std::size_t i = offset; i < std::min(count, offset + kModelsAtOnce); ++i)
      models.insert(i + 1);
  }
  return {models.begin(), models.end()};
}

}  // namespace

Json entity_route(const Call& call) {
  const Program program = call.snapshot.program();
  std::vector<Value> key;
  if (!program.partition().empty() || call.parameters.find("key")) {
    key = program.parse_entity(call.parameters.required("key"));
  }
  const Snapshot own = key.empty() ? call.snapshot : call.snapshot.entity(key);
  const Status status = own.status();
  const std::vector<std::size_t> models = chosen_models(call.parameters, status.models);
  Json answer = Comparison(call.snapshot, own, models).answer();
  answer.update({{"key", key_text(key)},
                 {"models", count_json(status.models, status.log10_models)},
                 {"complete", status.complete},
                 {"marks", marks_json(call, key, models)},
                 {"no_model", status.no_model}});
  return answer;
}

}  // namespace varve::explorer
