#include "engine/search/agenda.h"

#include "storage/value/print.h"
#include "tests/unit/engine/records_fixture.h"

namespace varve {
namespace {

class Agendas : public RecordsFixture {
 protected:
  static constexpr std::size_t kPresentRule = 0;
  static constexpr std::size_t kFutureRule = 1;

  Agendas()
      : RecordsFixture(R"(
      input e(at: time, x: int). derived a(at: time, x: int). derived b(at: time, x: int).
      a(T, X) or b(T, X) :- e(T, X).
      a(T, X) or b(T + 2, X) :- e(T, X).)") {
    begin(1);
  }

  void begin(Word time) {
    std::vector<Word> items;
    for (const Agenda::Postponed& choice : agenda_.postponed()) {
      if (choice.due == time) items.push_back(choice.item);
    }
    agenda_.begin(time, items);
  }

  void add(std::size_t rule, Word x) {
    agenda_.add(rule, std::array<Word, 4>{1, x, rule == kFutureRule ? 3 : 1, x}.data());
  }

  /// Takes all turns. A star marks one whose clause is satisfied.
  std::string turns() {
    std::string text;
    agenda_.admit();
    while (const Agenda::Turn* turn = agenda_.next(SIZE_MAX)) {
      const Agenda::Atom& atom = agenda_.atom(*turn);
      print_fact(ledger_.program().predicates[atom.predicate].schema, agenda_.row(atom), text);
      text += agenda_.clause(*turn).satisfied ? "* " : " ";
      agenda_.pop(turn);
    }
    return text;
  }

  Pool pool_;
  Agenda agenda_{ledger_.layout(), pool_};
};

TEST_F(Agendas, OrderHeadsByValueAndNotByArrival) {
  add(kPresentRule, 9);
  add(kPresentRule, 4);
  EXPECT_EQ(turns(), "a(1, 4) b(1, 4) a(1, 9) b(1, 9) ");
}

TEST_F(Agendas, DecideAFutureAtomWhenItsTimeComes) {
  add(kFutureRule, 4);
  add(kFutureRule, 5);
  agenda_.admit();
  agenda_.satisfy(*agenda_.next(SIZE_MAX));
  EXPECT_EQ(turns(), "a(1, 4)* a(1, 5) ");
  ASSERT_FALSE(agenda_.postponed().empty());
  EXPECT_EQ(agenda_.postponed()[0].due, 3);
  begin(3);
  EXPECT_EQ(turns(), "b(3, 5) b(3, 4)* ");
}

TEST_F(Agendas, GoBackToAMark) {
  add(kPresentRule, 4);
  agenda_.admit();
  const Agenda::Mark mark = agenda_.mark();
  agenda_.satisfy(*agenda_.next(SIZE_MAX));
  add(kPresentRule, 2);
  EXPECT_EQ(turns(), "a(1, 4)* b(1, 4)* a(1, 2) b(1, 2) ");
  agenda_.restore(mark);
  EXPECT_EQ(turns(), "a(1, 4) b(1, 4) ");
}

}  // namespace
}  // namespace varve
