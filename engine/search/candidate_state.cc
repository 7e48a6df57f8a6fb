#include "engine/search/candidate_state.h"

#include "engine/eval/total.h"
#include "storage/value/compound.h"

namespace varve {

// For each state: its changes, and 0. A change is its shape's number plus 1, negated if the row is
// erased, and the row's encoded words. Those that erase come first.
std::string encode_states(std::span<const CandidateState> states, CandidateState base) {
  std::string bytes;
  std::string put;
  const auto writer = [](int sign, std::string& out) {
    return [sign, &out](const RowShape& shape, const Word* row) {
      encode_int(sign * (Word{shape.id} + 1), out);
      for (std::size_t i = 0; i < shape.types.size(); ++i) encode(shape.types[i], row[i], out);
    };
  };
  for (const CandidateState& state : states) {
    base.past.compare_with(state.past, writer(-1, bytes), writer(1, put));
    base.waiting.compare_with(state.waiting, writer(-1, bytes), writer(1, put));
    bytes += put;
    put.clear();
    encode_int(0, bytes);
    base = state;
  }
  return bytes;
}

std::vector<CandidateState> decode_states(std::string_view bytes, CandidateState base,
                                          const StatePlan& plan, Pool& pool, std::size_t most) {
  std::vector<CandidateState> states;
  std::vector<Word> row;
  while (!bytes.empty() && states.size() < most) {
    const Word change = decode_int(bytes);
    if (change == 0) {
      states.push_back(base);
      continue;
    }
    const auto id = static_cast<std::size_t>(change < 0 ? -(change + 1) : change - 1);
    if (id >= plan.shapes.size()) throw_damaged("a state cannot be read");
    const RowShape& shape = plan.shapes[id];
    row.clear();
    for (const Type* type : shape.types) row.push_back(decode(type, bytes, pool));
    RowSet& set = id < plan.waiting_choice().id ? base.past : base.waiting;
    change < 0 ? set.erase(shape, row.data()) : set.put(shape, row.data());
  }
  return states;
}

void WitnessKeeper::note(const RulePlan& rule, const Word* outputs) {
  News& news = news_[rule.retention];
  const RowShape& shape = plan_.shapes[rule.retention];
  if (news.anchors.empty() && news.facts.empty()) noted_.push_back(rule.retention);
  Rows& rows = rule.finds_anchor ? news.anchors : news.facts;
  const std::size_t given = rule.full.outputs.size();
  if (rows.empty()) rows.reset(rule.finds_anchor ? given : shape.types.size());
  words_.assign(outputs, outputs + given);
  words_.resize(rows.width());
  rows.append(words_.data());
}

void WitnessKeeper::clear() {
  for (const std::size_t number : noted_) {
    news_[number].anchors.clear();
    news_[number].facts.clear();
  }
  noted_.clear();
}

void WitnessKeeper::erase_where(const RowShape& shape, const Slots& slots, const auto& value_of,
                                RowSet& past) {
  prefix_.clear();
  for (const std::uint32_t slot : shape.order) {
    const auto place = std::ranges::find(slots, slot);
    if (place == slots.end()) break;
    prefix_.push_back(value_of(place - slots.begin()));
  }
  words_.clear();
  past.visit(shape, prefix_, {}, false, [&](const Word* row) {
    for (std::size_t i = 0; i < slots.size(); ++i) {
      if (row[slots[i]] != value_of(i)) return false;
    }
    words_.insert(words_.end(), row, row + shape.types.size());
    return false;
  });
  for (std::size_t i = 0; i < words_.size(); i += shape.types.size()) past.erase(shape, &words_[i]);
}

void WitnessKeeper::apply(RowSet& past, Moment moment, bool is_time_point) {
  for (std::size_t i = 0; has_steps_ && is_time_point && i < plan_.retentions.size(); ++i) {
    if (plan_.retentions[i].is_of_last_step)
      erase_where(
          plan_.shapes[i], {}, [](std::size_t) { return 0; }, past);
  }
  for (const std::size_t i : noted_)
    apply(plan_.retentions[i], plan_.shapes[i], news_[i], past, moment);
}

void WitnessKeeper::apply(const Retention& retention, const RowShape& shape, const News& news,
                          RowSet& past, Moment moment) {
  using Reads = Retention::Anchor::Reads;
  if (retention.window == 0 && is_time(moment)) return;
  const std::size_t anchors = news.anchors.empty() ? 0 : news.anchors.size();
  for (std::size_t a = 0; a < anchors; ++a)
    erase_where(
        shape, retention.anchor.value().slots,
        [&](std::size_t i) { return news.anchors[a][i + 1]; }, past);
  if (news.facts.empty()) return;

  const auto is_read_later = [&](const Word* fact) {
    if (!retention.anchor || retention.anchor->reads == Reads::From) return true;
    bool has_anchor = false;
    for (std::size_t a = 0; a < anchors && !has_anchor; ++a) {
      has_anchor = std::ranges::equal(retention.anchor->slots,
                                      std::span(news.anchors[a], news.anchors.width()).subspan(1),
                                      {}, [&](std::uint32_t slot) { return fact[slot]; });
    }
    return has_anchor == (retention.anchor->reads == Reads::At);
  };
  const std::size_t count = news.facts.size();
  for (std::size_t f = 0; f < count && retention.kind == Retention::Kind::Latest; ++f)
    erase_where(
        shape, retention.group, [&](std::size_t i) { return news.facts[f][retention.group[i]]; },
        past);
  for (std::size_t f = 0; f < count; ++f) {
    if (is_read_later(news.facts[f])) add(retention, shape, news.facts[f], past);
  }
}

void WitnessKeeper::add(const Retention& retention, const RowShape& shape, const Word* fact,
                        RowSet& past) {
  using Kind = Retention::Kind;
  if (retention.kind == Kind::All || retention.kind == Kind::Latest) return past.put(shape, fact);
  const std::size_t last = shape.types.size() - 1;
  const Word* old = past.find(shape, fact);
  if (!retention.carries()) {
    const bool is_better =
        old != nullptr && retention.kind == Kind::Extreme &&
        retention.better * compare(retention.value_type, fact[last], old[last]) > 0;
    if (old == nullptr || is_better) past.put(shape, fact);
    return;
  }
  words_.assign(fact, fact + last + 1);
  if (retention.kind == Kind::Count) {
    words_[last] = old == nullptr ? 1 : old[last] + 1;
    return past.put(shape, words_.data());
  }
  Total total(old == nullptr ? std::string_view() : blob_bytes(old[last]));
  total.add(retention.value_type, fact[last]);
  const std::string bytes = total.bytes();
  words_[last] = pool_.intern(bytes);
  bytes.empty() ? past.erase(shape, fact) : past.put(shape, words_.data());
}

}  // namespace varve
