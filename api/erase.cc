#include "api/database_state.h"
#include "api/errors.h"
#include "api/inputs.h"
#include "engine/forget/erasure.h"
#include "query/sql/statements/matching.h"
#include "varve/database.h"

namespace varve {
namespace {

ChangeReport begin_erasure(Writer& writer, const Writer::Produce& produce) {
  return guarded([&] {
    return writer.change_input(InputChange::Mode::Remove, [&](InputChange& rows) {
      rows.erasure = load_erasure(writer.ledger());
      produce(rows);
    });
  });
}

}  // namespace

ChangeReport Database::erase(const std::vector<Fact>& facts) {
  Writer& writer = state_->writer;
  return begin_erasure(writer,
                       [&](InputChange& rows) { add_listed(facts, writer.options(), rows); });
}

ChangeReport Database::erase_files(const std::vector<Input>& inputs) {
  Writer& writer = state_->writer;
  return begin_erasure(writer,
                       [&](InputChange& rows) { add_files(inputs, writer.options(), rows); });
}

ChangeReport Database::erase_where(const std::string& name, const std::string& condition) {
  Writer& writer = state_->writer;
  return begin_erasure(writer, [&](InputChange& rows) {
    const std::shared_ptr<Reader> before = writer.snapshot()->of_latest_commit()->with_forgotten();
    const PredicateId predicate = rows.input_named(name);
    const Mentions mentions = mentions_of(rows.schema(predicate), condition);
    rows.erasure->texts.insert(mentions.texts.begin(), mentions.texts.end());
    // Most forgotten rows are gone, but what came of them may tell that they would have matched.
    const bool tells_by_values = !mentions.slots.empty() && mentions.slots[0] != 0;
    if (tells_by_values) rows.subject(predicate).slots = mentions.slots;
    add_matching(before, name, condition, rows);
    if (!tells_by_values) return;
    std::set<std::string> values = rows.remembered_values(predicate, mentions.slots);
    keep_matching(before, predicate, mentions.slots, condition, values);
    rows.subject(predicate).values.merge(values);
  });
}

}  // namespace varve
