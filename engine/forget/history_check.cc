#include "engine/forget/history_check.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "engine/language/checked/walk_atoms.h"
#include "engine/plan/past_reads.h"
#include "engine/search/entity_past.h"
#include "engine/state/fingerprint.h"

namespace varve {
namespace {

using Texts = std::set<std::string>;

/// What decides the facts of one program before history begins, as texts to compare.
class Definitions {
 public:
  Definitions(const CheckedProgram& program, Word begins) : program_(program), begins_(begins) {}

  Texts of(const std::string& name) const {
    Texts texts;
    for (PredicateId p = 0; p < program_.predicates.size(); ++p) {
      if (catalog_name(program_, p) == name) add(p, texts);
    }
    return texts;
  }

  /// The rules that make candidates and close them, with all that those read.
  Texts of_choices() const {
    Texts texts;
    for (const Rule& rule : program_.rules) {
      if (rule.form != Rule::Form::Derive) add(rule, texts);
    }
    return texts;
  }

  Texts of_prices() const {
    Texts texts = {fmt::format("within {}", program_.within.value_or(-1))};
    for (const std::vector<CostItem>* items : {&program_.cost, &program_.weights}) {
      for (const CostItem& item : *items) {
        texts.insert(fmt::format("{} {} {} {}", items == &program_.cost, &item - items->data(),
                                 item.predicate ? catalog_name(program_, *item.predicate) : "",
                                 item.slot.value_or(0)));
        if (item.predicate) add(*item.predicate, texts);
      }
    }
    return texts;
  }

  std::string key() const {
    std::string text;
    for (const Column& column : program_.partition) text += column.name + signature(column.type);
    return text;
  }

 private:
  void add(const Rule& rule, Texts& texts) const {
    texts.insert(lasting_text(rule, program_));
    for_each_atom(rule.body, [&](const Atom& atom, bool) { add(atom.predicate, texts); });
  }

  void add(PredicateId p, Texts& texts) const {
    const Predicate& predicate = program_.predicates[p];
    const std::string name = catalog_name(program_, p);
    if (!predicate.schema.timed ||
        !texts
             .insert(fmt::format("{} {} {}", name, predicate.input,
                                 predicate.best ? predicate.best->better : 0))
             .second)
      return;
    if (!predicate.input) texts.insert(name + column_types(predicate.schema));
    for (const std::string& row : predicate.facts) {
      if (time_of_encoded(row) < begins_) texts.insert(name + row);
    }
    for (const Rule& rule : program_.rules) {
      // Any fact that is derived for a later time makes a time point.
      const auto concerns = [&](const Head& head) {
        return head.predicate == p || (p < kFirstDeclared && !head.present);
      };
      if (std::ranges::any_of(rule.heads, concerns)) add(rule, texts);
    }
  }

  const CheckedProgram& program_;
  Word begins_;
};

class Checker {
 public:
  Checker(const Ledger& ledger, const CheckedProgram& program, const Plans& plans,
          HistoryCheck& check)
      : ledger_(ledger), plans_(plans), check_(check), program_(program) {}

  void run() {
    check_.has_same_entities = old_.key() == new_.key() && ledger_.division().search;
    check_.has_same_prices = old_.of_prices() == new_.of_prices();
    for (const PastRead& read : reads_.reads()) check_read(read);
    for (const auto& [p, why] : reads_.whole()) {
      if (!is_whole(name_of(p)) || !is_same(p))
        add_gap(why.span, "needs all the facts of " + shown_name(p));
    }
    for (const Rule& rule : program_.rules) {
      for (const Head& head : rule.heads) {
        if (rule.driver && !head.present && rule.form != Rule::Form::Revise &&
            !is_same(head.predicate))
          add_gap(head.span, "may follow from forgotten facts, for a time that is not forgotten");
      }
    }
    for (PredicateId p = program_.end_of_declared(); p < program_.predicates.size(); ++p) {
      if (own_rules(program_, name_of(p)) != own_rules(ledger_.program(), name_of(p)))
        check_.redefined.push_back(name_of(p));
    }
    if (plans_.search) check_search(*plans_.search);
  }

 private:
  std::string name_of(PredicateId p) const { return catalog_name(program_, p); }
  std::string shown_name(PredicateId p) const {
    const std::string& name = program_.predicates[p].schema.name;
    return name.substr(name.find(' ') + 1);
  }
  bool is_same(PredicateId p) const { return old_.of(name_of(p)) == new_.of(name_of(p)); }
  bool is_whole(const std::string& name) const {
    return std::ranges::any_of(old_reads_->whole(), [&](const auto& entry) {
      return catalog_name(ledger_.program(), entry.first) == name;
    });
  }
  /// An input that had no such name has had no facts.
  bool is_new_input(PredicateId p) const {
    return program_.predicates[p].input && !ledger_.program().find(name_of(p));
  }

  static Texts own_rules(const CheckedProgram& program, const std::string& name) {
    Texts texts;
    for (const Rule& rule : program.rules) {
      if (!rule.heads.empty() && catalog_name(program, rule.heads[0].predicate) == name)
        texts.insert(lasting_text(rule, program));
    }
    return texts;
  }

  void add_gap(Span span, const std::string& what) {
    const std::string gap = fmt::format("{}: {} {}", locate(program_.sources, span),
                                        excerpt(program_.sources, span), what);
    if (std::ranges::count(check_.gaps, gap) == 0) check_.gaps.push_back(gap);
  }

  void check_read(const PastRead& read) {
    const PredicateId p = read.predicate();
    if (is_new_input(p)) return;
    if (!is_same(p))
      return add_gap(
          read.span(),
          fmt::format("reads the past of {}, which was derived in another way or not at all",
                      shown_name(p)));
    const auto covers = [&](const PastRead& old) {
      return catalog_name(*old.program, old.predicate()) == name_of(p) && old.covers(read);
    };
    if (!is_whole(name_of(p)) && std::ranges::none_of(old_reads_->reads(), covers))
      add_gap(read.span(),
              fmt::format("reads more of the past of {} than was kept", shown_name(p)));
  }

  void check_search(const ProgramPlan& search) {
    const auto choice = std::ranges::find_if(
        program_.rules, [](const Rule& rule) { return rule.form != Rule::Form::Derive; });
    const Span span = choice != program_.rules.end() ? choice->span : program_.minimize;
    if (program_.ranks_models() && !(check_.has_same_prices && check_.has_same_entities))
      add_gap((program_.cost.empty() ? program_.weights : program_.cost)[0].span,
              "counts facts that are forgotten");
    const bool has_waiting =
        std::ranges::count(search.scheduling, Scheduling::Kind::Waiting, &Scheduling::kind) > 0;
    const bool remembers = has_waiting || !search.state.retentions.empty() ||
                           program_.ranks_models() || reads_.keeps_paths();
    const bool has_same_paths = check_.has_same_entities && old_.of_choices() == new_.of_choices();
    if (remembers && !has_same_paths)
      add_gap(span,
              "and the other choices and `fail` rules would give other paths through forgotten "
              "history");
    if (!has_same_paths) return;

    const ProgramPlan old_search(*ledger_.division().search);
    const std::set<std::uint64_t> kept = ShapeNames(old_search, ledger_.layout()).all();
    const ShapeNames names(search, ledger_.layout());
    const bool starts_over = ledger_.history.searches_begin == kMinTime;
    for (std::size_t i = 0; i < search.state.retentions.size(); ++i) {
      const Retention& retention = search.state.retentions[i];
      if (!starts_over &&
          (!is_same(retention.predicate()) || !kept.contains(names.of(search.state.shapes[i]))))
        add_gap(retention.literal->span, "reads more of the explanations' past than was kept");
    }
    for (PredicateId p = 0; starts_over && p < program_.predicates.size(); ++p) {
      if (reads_.is_searched(p) && program_.predicates[p].schema.timed && !is_new_input(p) &&
          !(is_whole(name_of(p)) && is_same(p)))
        add_gap(program_.predicates[p].span, "is needed by a search that begins before all times");
    }
  }

  const Ledger& ledger_;
  const Plans& plans_;
  HistoryCheck& check_;
  const CheckedProgram& program_;
  Definitions old_{ledger_.program(), ledger_.history.begins};
  Definitions new_{program_, ledger_.history.begins};
  std::shared_ptr<const PastReads> old_reads_ = PastReads::of(ledger_);
  PastReads reads_{plans_.division};
};

}  // namespace

HistoryCheck::HistoryCheck(const Ledger& ledger, const CheckedProgram& program,
                           const Plans& plans) {
  if (!ledger.history.is_whole()) Checker(ledger, program, plans, *this).run();
}

}  // namespace varve
