#include "engine/plan/past_reads.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "engine/language/checked/walk_atoms.h"
#include "engine/state/fingerprint.h"

namespace varve {
namespace {

using Keeps = Retention::Kind;

bool reads_paths(const Literal& literal, const CheckedProgram& search) {
  bool found = false;
  for_each_atom({&literal, 1},
                [&](const Atom& atom, bool) { found |= !search.predicates[atom.predicate].input; });
  return found;
}

/// A search reads the stored facts beside its own, and only it can tell where those are.
void adapt_to_search(Retention& retention, const CheckedProgram& search) {
  const bool loses_anchor =
      retention.anchor && !search.predicates[retention.anchor->literal->atom.predicate].input;
  if (loses_anchor) retention.anchor.reset();
  // In one aggregate, only one atom can stand for many facts.
  if ((loses_anchor && (retention.carries() || retention.kind == Keeps::Extreme)) ||
      (retention.carries() && reads_paths(*retention.aggregate, search)))
    retention.kind = Keeps::All;
}

/// Leaves out what matters only to a state, whose witnesses lack the columns that no rule uses.
void simplify(Retention& retention) {
  // Whichever time point comes before a later one, no earlier facts are at it than the last.
  if (retention.anchor && retention.anchor->literal->form == Literal::Form::Atom) {
    retention.anchor.reset();
    retention.is_of_last_step = true;
  }
  if (retention.is_of_last_step) {
    retention.kind = Keeps::Latest;
    retention.group.clear();
  }
  if (retention.kind == Keeps::All) retention.columns.clear();
  if (retention.kind == Keeps::Latest) retention.columns = retention.group;
  if (retention.kind != Keeps::Extreme && retention.kind != Keeps::Sum &&
      retention.value_type != nullptr) {
    retention.value_type = nullptr;
    retention.better = 0;
    retention.keeper.heads[0].arguments.pop_back();
  }
  // Totals are stored in this order, so that a lookup finds its own together.
  std::ranges::stable_partition(retention.columns, [&](std::uint32_t slot) {
    return !retention.carries() || std::ranges::count(retention.known, slot) > 0;
  });
}

void identify(PastRead& read) {
  simplify(read.retention);
  read.id = fingerprint_of(lasting_text(read.retention, *read.program));
}

/// Its keeper without the value.
std::string tests_of(const PastRead& read) {
  Rule keeper = read.retention.keeper;
  keeper.heads.clear();
  return lasting_text(keeper, *read.program);
}

bool has_tests(const PastRead& read) {
  const Body& body = read.retention.keeper.body;
  std::set<VariableId> variables;
  for (const Pattern& argument : body[0].atom.arguments) variables.insert(argument.variable);
  return body.size() > 1 || variables.size() < body[0].atom.arguments.size();
}

}  // namespace

bool PastRead::covers(const PastRead& other) const {
  const Retention& own = retention;
  const Retention& needed = other.retention;
  if (own.window.value_or(kMaxTime) < needed.window.value_or(kMaxTime)) return false;
  if (id == other.id) return true;
  if (own.anchor) return false;
  if (own.kind == Keeps::All) return !has_tests(*this) || tests_of(*this) == tests_of(other);
  // The latest facts of each group include the latest of each union of groups.
  const bool has_latest = own.kind != Keeps::Extreme && needed.kind == Keeps::Ever;
  const auto is_kept_apart = [&](std::uint32_t slot) {
    return std::ranges::count(key(), slot) > 0;
  };
  return (has_latest || (own.kind == Keeps::Latest && needed.kind == Keeps::Latest)) &&
         tests_of(*this) == tests_of(other) && std::ranges::all_of(other.key(), is_kept_apart);
}

PastReads::PastReads(Division division) : division_(std::move(division)) {
  const CheckedProgram& bulk = *division_.bulk;
  for (std::size_t number = 0; number < bulk.rules.size(); ++number) {
    // An entity that has nothing else to remember need not remember its first fact.
    const std::vector<Head>& heads = bulk.rules[number].heads;
    if (!is_partitioned(bulk) || heads.empty() ||
        heads[0].predicate != hidden_predicate(division_, Hidden::First))
      add_reads(bulk, number);
  }
  const CheckedProgram& priced = division_.search ? *division_.search : bulk;
  for (const std::vector<CostItem>* items : {&priced.cost, &priced.weights}) {
    for (const CostItem& item : *items) {
      if (item.predicate && (priced.predicates[*item.predicate].input || !division_.search))
        whole_.try_emplace(*item.predicate, Whole{item.span, "each counts for every model"});
    }
  }
  if (division_.search) study_search(*division_.search);
  settle_totals();
}

void PastReads::add_reads(const CheckedProgram& program, std::size_t number) {
  if (!program.rules[number].driver) return;
  Rule& rule = rules_.emplace_back(program.rules[number]);
  rule.entity.clear();
  for (Retention& retention : stored_retentions_of(program, rule, number)) {
    if (retention.window == 0) continue;
    if (program.is_searched) {
      if (!program.predicates[retention.predicate()].input) continue;
      if (!retention.anchor || retention.anchor->literal->form != Literal::Form::Atom)
        adapt_to_search(retention, program);
    }
    identify(reads_.emplace_back(PastRead{std::move(retention), &program}));
  }
}

void PastReads::study_search(const CheckedProgram& search) {
  const auto keep_paths = [&](Span span, std::string reason) {
    if (!keeps_paths_) keeps_paths_ = {span, std::move(reason)};
  };
  for (std::size_t number = 0; number < search.rules.size(); ++number) {
    const Rule& rule = search.rules[number];
    add_reads(search, number);
    for_each_atom(rule.body, [&](const Atom& atom, bool) { searched_.insert(atom.predicate); });
    for (const Head& head : rule.heads) {
      if (rule.form == Rule::Form::Revise) {
        if (!rule.driver || !search.predicates[head.predicate].schema.timed ||
            (!head.present && !head.future))
          keep_paths(head.span, "it can revise the past");
        if (whole_.contains(head.predicate))
          keep_paths(head.span, "it revises facts that have a price");
      } else if (!rule.driver) {
        keep_paths(rule.span, "its choices come before all times");
      }
    }
    bool reads_clock = false;
    for_each_atom(rule.body,
                  [&](const Atom& atom, bool) { reads_clock |= atom.predicate < kFirstDeclared; });
    if (reads_clock && is_partitioned(search) && has_own_clock(search))
      keep_paths(rule.span, "it reads time points that differ between an entity's models");
  }
  for (PredicateId p = 0; p < search.predicates.size(); ++p) {
    if (search.predicates[p].uncertain || has_own_clock(search)) searched_.insert(p);
  }
  for (const PredicateId p : searched_) {
    if (keeps_paths_ && search.predicates[p].schema.timed) whole_.try_emplace(p, *keeps_paths_);
  }
}

/// Lowering may copy an atom into several rules. A lookup knows only where its atom is written, so
/// the copies must agree on their totals. One that keeps all its facts leaves those empty.
void PastReads::settle_totals() {
  const auto place_of = [](const PastRead& read) {
    return Place(read.span().file, read.span().begin, read.predicate());
  };
  std::map<Place, std::set<std::uint64_t>> ids;
  for (const PastRead& read : reads_) {
    if (read.retention.carries()) ids[place_of(read)].insert(read.id);
  }
  for (PastRead& read : reads_) {
    if (!read.retention.carries()) continue;
    if (ids[place_of(read)].size() == 1) {
      totalled_.emplace(place_of(read), &read);
    } else {
      read.retention.kind = Keeps::All;
      identify(read);
    }
  }
}

std::shared_ptr<const PastReads> PastReads::of(const Ledger& ledger) {
  const Ledger::Compiled& compiled = *ledger.compiled();
  const std::lock_guard lock(compiled.mutex);
  if (!compiled.past_reads) compiled.past_reads = std::make_shared<PastReads>(compiled.division);
  return compiled.past_reads;
}

}  // namespace varve
