#include <gmock/gmock.h>

#include "varve/database.h"
#include "varve/sql.h"

namespace varve {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

class Jobs : public testing::Test {
 protected:
  Jobs() { database_.insert({job(1), job(2), job(3)}); }

  Fact job(int day) const {
    const std::string number = std::to_string(day);
    return program_.parse_fact("job(@2001-01-0" + number + "T00:00:00, " + number + ")");
  }

  Result query(std::string_view text, const std::vector<Value>& parameters = {}) {
    return Sql(database_.snapshot()).query(text, parameters);
  }

  static std::vector<std::int64_t> numbers(const Result& result) {
    std::vector<std::int64_t> all;
    for (std::vector<Value> row; result.next(row);) all.push_back(std::get<std::int64_t>(row[0]));
    return all;
  }

  Program program_ = Program::from_text("time timestamp. input job(at: time, id: int).");
  Database database_ = Database::temporary(program_);
};

TEST_F(Jobs, ParametersKeepTheirNumbersAndCountAsWhatTheyHold) {
  const Value second_day = job(2).values[0];
  const Value written = std::string("2001-01-02T02:00+02:00");
  EXPECT_THAT(numbers(query("SELECT at - ?2 FROM job WHERE ?1 <= at + ? ORDER BY at",
                            {written, second_day, Duration(0)})),
              ElementsAre(0, 86400));
  EXPECT_THAT(numbers(query("SELECT id FROM job WHERE :t <= at AND at - :t < $most",
                            {written, std::int64_t{1}})),
              ElementsAre(2));
}

TEST_F(Jobs, AParameterThatWouldGiveAWrongAnswerIsRefusedBeforeAnyRow) {
  const auto refusal = [&](std::string_view text, const Value& parameter) -> std::string {
    try {
      query(text, {parameter});
      return "";
    } catch (const Error& error) {
      return error.what();
    }
  };
  EXPECT_THAT(refusal("SELECT id FROM job WHERE at > ?", std::int64_t{5}),
              HasSubstr("compares a time with a number"));
  EXPECT_THAT(refusal("SELECT date(at, ?) FROM job", std::string("-1 week")),
              HasSubstr("'-7 days'"));
  EXPECT_THAT(refusal("SELECT strftime(?, at) FROM job", std::string("%b")), HasSubstr("%m"));
  EXPECT_THAT(refusal("SELECT date(?)", std::string("30.06.2001")), HasSubstr("no ISO 8601 time"));
}

TEST_F(Jobs, AnErrorAboutAValueComesWithTheRows) {
  const Result result = query("SELECT id FROM job WHERE at > json_array(id) ->> 0");
  EXPECT_THAT(result.warnings, IsEmpty());
  EXPECT_THAT([&] { numbers(result); },
              testing::ThrowsMessage<Error>(HasSubstr("compares a time with a number")));
}

TEST_F(Jobs, APreviewLeavesNothingForALaterCommit) {
  const RetractionPreview preview = database_.preview_retract_where("job", "id > 1", 1);
  EXPECT_EQ(preview.report.predicates.at(0).changed, 2);
  EXPECT_TRUE(preview.sample == std::vector{job(2)});
  EXPECT_THROW(database_.preview_retract_where("job", "at > 1"), Error);
  database_.preview_retract_where("job", "true");
  database_.insert({job(4)});
  EXPECT_THAT(numbers(query("SELECT id FROM job ORDER BY at")), ElementsAre(1, 2, 3, 4));
  EXPECT_EQ(database_.snapshot().input_count("job"), 4);
}

}  // namespace
}  // namespace varve
