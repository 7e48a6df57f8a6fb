#include "engine/forget/witnesses.h"

#include "engine/eval/machine.h"
#include "engine/eval/total.h"
#include "engine/language/checked/variables.h"
#include "engine/plan/rule_planner.h"
#include "storage/table/stable_hash.h"
#include "storage/value/compound.h"

namespace varve {
namespace {

using Keeps = Retention::Kind;

/// Gives the rows that pass an atom's own tests.
class Sieve final : Sink {
 public:
  /// The row, its number from the latest back, and its value.
  using Visit = absl::FunctionRef<void(const Word*, std::size_t, Word)>;

  /// `matcher` is a keeper or an anchor's finder. With `has_value`, its head ends in that.
  Sieve(const Ledger& ledger, const CheckedProgram& program, Rule matcher, bool has_value)
      : rule_(std::move(matcher)),
        table_(ledger.bulk_layout().primary(rule_.body[0].atom.predicate)),
        facts_(ledger.bulk_layout(), nullptr, 0, 0),
        machine_(facts_, facts_.lanes.front(), [] {}) {
    // No test reads the time, so a row's place in its batch can stand there.
    const VariableId place = add_variable(rule_, program.time_type);
    rule_.driver.reset();
    rule_.body[0].atom.arguments[0] = pattern_of(rule_, place);
    std::vector<Expr>& outputs = rule_.heads[0].arguments;
    outputs.erase(outputs.begin(), outputs.end() - (has_value ? 1 : 0));
    outputs.insert(outputs.begin(), expr_of(rule_, place));
    PlanContext context{
        .program = program, .frame = frame_, .indexes = indexes_, .stored = &ledger.bulk_layout()};
    plan_ = plan_rule(context, rule_, {}, rule_.body.data());

    const Step& scan = plan_.outermost();
    passes_all_ =
        !has_value && plan_.steps.size() == 2 && scan.code.empty() && scan.access.checks.empty();
    std::vector<VariableId> used;
    for (const Literal& test : std::span(rule_.body).subspan(1)) collect_variables(test, used);
    for (const Expr& output : outputs) collect_variables(output, used);
    for (const Pattern& argument : rule_.body[0].atom.arguments) collect_variables(argument, used);
    for (std::uint32_t slot = 1; slot < table_.schema->width(); ++slot) {
      const Pattern& argument = rule_.body[0].atom.arguments[slot];
      const bool is_free =
          argument.form == Pattern::Form::Any || (argument.form == Pattern::Form::Variable &&
                                                  std::ranges::count(used, argument.variable) == 1);
      if (!is_free) slots_ |= slot_bit(slot);
    }
  }

  void go_back(const FactSource& rows, TimeRange times, const Slots& wanted,
               const std::function<void()>& poll, Visit visit) {
    SlotMask slots = slots_;
    for (const std::uint32_t slot : wanted) slots |= slot_bit(slot);
    Scan scan(rows, table_, nullptr, {.times = times, .backward = true, .slots = slots});
    std::size_t later = 0;
    for (Rows batch; scan.next(facts_.pool, batch); facts_.pool.clear()) {
      poll();
      const std::size_t count = batch.size();
      later += count;
      if (passes_all_) {
        for (std::size_t i = count; i-- > 0;) visit(batch[i], later - 1 - i, 0);
        continue;
      }
      test(batch);
      for (const auto& [i, value] : passed_ | std::views::reverse)
        visit(batch[i], later - 1 - i, value);
    }
  }

 private:
  void test(const Rows& batch) {
    RowLog log(batch.width());
    log.append(batch[0], batch.size());
    for (std::size_t i = 0; i < log.size(); ++i) log.data()[i * log.width()] = static_cast<Word>(i);
    passed_.clear();
    machine_.load(frame_);
    machine_.run(plan_, *this, {&log, 0, log.size()});
  }

  bool take(const Plan& plan, Word* solutions, std::size_t count) override {
    const std::size_t width = plan.outputs.size();
    for (const Word* solution = solutions; solution < solutions + count * width;
         solution += width) {
      if (passed_.empty() || passed_.back().first != static_cast<std::size_t>(solution[0]))
        passed_.emplace_back(solution[0], solution[width - 1]);
    }
    return false;
  }

  Rule rule_;
  const Table& table_;
  Frame frame_;
  std::vector<IndexSpec> indexes_;
  Plan plan_;
  WorkingSet facts_;
  Machine machine_;
  SlotMask slots_ = 0;
  bool passes_all_ = false;
  std::vector<std::pair<std::size_t, Word>> passed_;
};

/// For each key, the time of the first row that had it.
class FirstTimes {
 public:
  explicit FirstTimes(std::size_t width) : keys_(width + 1), key_(width + 1) {}

  /// The key's number, and whether it is new.
  std::pair<std::size_t, bool> add(const Schema& schema, const Slots& slots, const Word* row) {
    const std::size_t found = find(schema, slots, row);
    if (found != RowLog::kAbsent) return {found, false};
    keys_.append(key_.data(), 1);
    return {keys_.size() - 1, true};
  }
  std::size_t find(const Schema& schema, const Slots& slots, const Word* row) {
    key_[0] = row[0];
    for (std::size_t i = 0; i < slots.size(); ++i) {
      const Type* type = schema.slot_type(slots[i]);
      key_[i + 1] = type->blob() ? copy_to(pool, type, row[slots[i]]) : row[slots[i]];
    }
    return keys_.find(key_.data());
  }
  Word time(std::size_t number) const { return keys_[number][0]; }
  std::size_t memory() const { return keys_.memory() + pool.memory(); }

  Pool pool;

 private:
  RowLog keys_;
  std::vector<Word> key_;
};

struct TooManyKeys {};

/// The rows of one share of the keys that the atom can reach from where history begins.
class Pass {
 public:
  Pass(const PastRead& read, const Ledger& ledger, KnownAnchors& known, std::size_t share,
       std::size_t shares, const StoreView& store, std::size_t memory,
       const std::function<void()>& poll)
      : read_(read),
        ledger_(ledger),
        store_(store),
        share_(share),
        shares_(shares),
        poll_([this, memory, &poll] {
          constexpr std::size_t kMostShares = 64;
          poll();
          if (shares_ < kMostShares && anchors_.memory() + keys.memory() > memory)
            throw TooManyKeys();
        }) {
    if (anchor_) find_anchors(known.of(lasting_text(anchor_->finder, *read.program)));
  }

  bool is_own(const Word* row) const {
    return is_own(schema, anchor_ ? anchor_->slots : read_.key(), row);
  }

  bool follows_anchor(const Word* row) {
    using Reads = Retention::Anchor::Reads;
    if (!anchor_) return true;
    const std::size_t found = anchors_.find(schema, anchor_->slots, row);
    if (found == RowLog::kAbsent) return false;
    const Word since = anchors_.time(found);
    return row[0] == since ? anchor_->reads != Reads::After
                           : row[0] > since && anchor_->reads != Reads::At;
  }

  void go_back(Sieve::Visit visit) {
    const Retention& retention = read_.retention;
    Slots slots = read_.key();
    if (anchor_) slots.insert(slots.end(), anchor_->slots.begin(), anchor_->slots.end());
    const Moment first =
        retention.window ? Moment{ledger_.history.begins} - *retention.window : kBeforeAll;
    Sieve(ledger_, *read_.program, retention.keeper, retention.value_type != nullptr)
        .go_back(forgotten_rows(ledger_, store_, read_.predicate()),
                 times_between(std::max(first, first_anchor_), kAfterAll), slots, poll_,
                 [&](const Word* row, std::size_t number, Word value) {
                   if (is_own(row) && follows_anchor(row)) visit(row, number, value);
                 });
  }

 private:
  bool is_own(const Schema& of, const Slots& slots, const Word* row) const {
    if (shares_ == 1) return true;
    std::uint64_t hash = 0;
    for (const std::uint32_t slot : slots) hash = stable_hash(hash, of.slot_type(slot), row[slot]);
    return hash % shares_ == share_;
  }

  void find_anchors(KnownAnchors::Facts& known) {
    constexpr std::size_t kMostKnown = 1 << 16;
    const Atom& atom = anchor_->finder.body[0].atom;
    const Schema& own = *ledger_.bulk_layout().primary(atom.predicate).schema;
    Slots slots;
    for (const Expr& key : std::span(anchor_->finder.heads[0].arguments).subspan(1)) {
      const auto is_key = [&](const Pattern& argument) {
        return argument.form == Pattern::Form::Variable && argument.variable == key.variable;
      };
      slots.push_back(std::ranges::find_if(atom.arguments, is_key) - atom.arguments.begin());
    }
    first_anchor_ = kAfterAll;
    const auto is_new = [&](const Word* row) {
      if (!is_own(own, slots, row) || !anchors_.add(own, slots, row).second) return false;
      first_anchor_ = row[0];
      return true;
    };
    const std::lock_guard lock(known.mutex);
    if (known.latest) {
      for (std::size_t i = 0; i < known.latest->rows.size(); ++i) is_new(known.latest->rows[i]);
      return;
    }
    FactSource facts = ledger_.bulk_facts(atom.predicate);
    facts.store = &store_;
    Batch latest{{}, Rows(own.width())};
    Sieve(ledger_, *read_.program, anchor_->finder, false)
        .go_back(facts, {.last = ledger_.history.begins - 1}, slots, poll_,
                 [&](const Word* row, std::size_t, Word) {
                   if (!is_new(row) || latest.rows.size() == kMostKnown) return;
                   latest.rows.append(row);
                   Word* copy = latest.rows[latest.rows.size() - 1];
                   for (const std::uint32_t slot : slots)
                     copy[slot] = copy_to(latest.pool, own.slot_type(slot), row[slot]);
                 });
    if (shares_ == 1 && latest.rows.size() < kMostKnown) known.latest = std::move(latest);
  }

  const PastRead& read_;
  const Ledger& ledger_;
  const StoreView& store_;
  const Retention::Anchor* anchor_ = read_.retention.anchor ? &*read_.retention.anchor : nullptr;
  std::size_t share_;
  std::size_t shares_;
  std::function<void()> poll_;
  FirstTimes anchors_{anchor_ != nullptr ? anchor_->slots.size() : 0};
  Moment first_anchor_ = kBeforeAll;

 public:
  const Schema& schema = *ledger_.bulk_layout().primary(read_.predicate()).schema;
  FirstTimes keys{read_.key().size()};
};

}  // namespace

FactSource forgotten_rows(const Ledger& ledger, const StoreView& store, PredicateId predicate) {
  const bool is_input = ledger.bulk_layout().program().predicates[predicate].input;
  return {&store,
          {{is_input ? kInputSegment : ledger.bulk.segment, {.last = ledger.history.begins - 1}}}};
}

RowMarks Witnesses::find(const StoreView& store, std::size_t rows, std::size_t memory,
                         const std::function<void()>& poll) {
  const Retention& retention = read_.retention;
  RowMarks marks(rows);
  for (std::size_t share = 0; share < shares_; ++share) try {
      Pass pass(read_, ledger_, anchors_, share, shares_, store, memory, poll);
      std::vector<std::pair<Word, std::size_t>> extremes;  // For each key, the value and its row.
      pass.go_back([&](const Word* row, std::size_t number, Word value) {
        if (retention.kind == Keeps::All) return void(marks.set(number));
        const auto [key, is_new] = pass.keys.add(pass.schema, read_.key(), row);
        if (retention.kind != Keeps::Extreme) {
          if (is_new || (retention.kind == Keeps::Latest && row[0] == pass.keys.time(key)))
            marks.set(number);
          return;
        }
        if (is_new) {
          extremes.emplace_back();
        } else if (retention.better * compare(retention.value_type, value, extremes[key].first) <=
                   0) {
          return;
        }
        extremes[key] = {copy_to(pass.keys.pool, retention.value_type, value), number};
      });
      for (const auto& [value, number] : extremes) marks.set(number);
    } catch (const TooManyKeys&) {
      shares_ *= 2;
      return find(store, rows, memory, poll);
    } catch (const Error& error) {
      // A test has overflowed on a fact that the rule has never come to. It may yet.
      if (error.kind() != Error::Kind::Evaluation) throw;
      return marks.set();
    }
  return marks;
}

bool Witnesses::update_totals(const RowMarks& kept, const Transaction& txn) {
  struct Sum {
    Word time = kMinTime;
    Word count = 0;
    Total total{""};
  };
  const Retention& retention = read_.retention;
  const std::string prefix = totals_prefix(read_.id);
  const std::function<void()> poll = [&] { throw_if_cancelled(txn.options); };
  std::map<std::string, Sum> sums;
  const auto flush = [&] {
    for (auto& [key, sum] : std::exchange(sums, {})) {
      if (const std::optional<std::string> stored = txn.store.get(key)) {
        std::string_view earlier = *stored;
        sum.time = std::max(sum.time, decode_int(earlier));
        retention.kind == Keeps::Sum ? sum.total.add(Total(earlier))
                                     : void(sum.count += decode_int(earlier));
        txn.store.erase(key, stored->size());
      }
      std::string bytes;
      encode_int(sum.time, bytes);
      retention.kind == Keeps::Sum ? void(bytes += sum.total.bytes())
                                   : encode_int(sum.count, bytes);
      txn.store.put(key, std::move(bytes));
    }
  };

  for (std::size_t share = 0; share < shares_ && !kept.all(); ++share) {
    Pass pass(read_, ledger_, anchors_, share, shares_, txn.store, SIZE_MAX, poll);
    const Schema& schema = pass.schema;
    const auto drop_if_unreachable = [&](const Entry& entry) {
      Pool pool;
      std::vector<Word> row(schema.width());
      std::string_view values = entry.key.substr(prefix.size());
      for (const std::uint32_t slot : read_.key())
        row[slot] = decode(schema.slot_type(slot), values, pool);
      row[0] = time_of_encoded(entry.value);
      if (pass.is_own(row.data()) && !pass.follows_anchor(row.data()))
        txn.store.erase(std::string(entry.key), entry.value.size());
    };
    if (retention.anchor) txn.store.for_each(prefix, drop_if_unreachable);
    std::string key;
    pass.go_back([&](const Word* row, std::size_t number, Word value) {
      if (kept[number]) return;
      key = prefix;
      for (const std::uint32_t slot : read_.key()) encode(schema.slot_type(slot), row[slot], key);
      Sum& sum = sums[key];
      sum.time = std::max(sum.time, row[0]);
      ++sum.count;
      if (retention.kind == Keeps::Sum) sum.total.add(retention.value_type, value);
      if (sums.size() * sizeof(Sum) > txn.options.memory / 4) flush();
    });
    flush();
  }
  return txn.store.first_key(prefix, prefix).has_value();
}

}  // namespace varve
