#include "varve/sql.h"

#include <fmt/format.h>

#include <charconv>
#include <tuple>

#include "query/sql/bridge/heap.h"
#include "query/sql/statements/matching.h"
#include "query/sql/statements/typed_rows.h"
#include "storage/base/assert.h"

namespace varve {
namespace {

/// The API throws nothing but Error.
template <typename Work>
auto reporting_faults(Work work) {
  try {
    return work();
  } catch (const std::bad_alloc&) {
    throw Error(Error::Kind::Limit, "out of memory");
  } catch (const BrokenInvariant& fault) {
    throw Error(Error::Kind::Internal, fault.what());
  }
}

bool advance(sql::Statement& statement) {
  return reporting_faults([&] { return statement.step(); });
}

/// From `SCAN f VIRTUAL TABLE INDEX 3:varve` to `SEARCH f USING INDEX by_origin (origin=?)`.
std::string readable_step(std::string detail, const sql::Statement& statement) {
  constexpr std::string_view kScan = "SCAN";
  constexpr std::string_view kVirtual = " VIRTUAL TABLE INDEX ";
  const std::size_t start = detail.rfind(kVirtual);
  if (!detail.starts_with(kScan) || start == std::string::npos) return detail;
  std::size_t number = 0;
  const char* end = detail.data() + detail.size();
  const std::string_view rest(std::from_chars(&detail[start + kVirtual.size()], end, number).ptr,
                              end);
  if (rest.empty() || !rest.substr(1).starts_with(sql::kPlanMark)) return detail;
  const sql::ReadPlan* plan = statement.plan(number);
  if (plan == nullptr) return detail;
  return (plan->searches() ? "SEARCH" : "SCAN") +
         detail.substr(kScan.size(), start - kScan.size()) + plan->describe() +
         std::string(rest.substr(1 + sql::kPlanMark.size()));
}

/// One column, with each step indented under its parent.
Result query_plan(const std::shared_ptr<sql::Statement>& statement) {
  Result result{.columns = {"plan"}};
  result.next = [statement,
                 depths = std::map<int, std::size_t>()](std::vector<Value>& row) mutable {
    if (!advance(*statement)) return false;
    const std::size_t depth = depths[sqlite3_value_int(statement->value(1))];
    depths[sqlite3_value_int(statement->value(0))] = depth + 1;
    const std::string detail(sql::text_of(statement->value(3)));
    row = {std::string(2 * depth, ' ') + readable_step(detail, *statement)};
    return true;
  };
  return result;
}

Result result_of(const std::shared_ptr<sql::Statement>& running) {
  if (running->is_query_plan()) return query_plan(running);
  // With no rows to ask for, it takes effect now.
  if (running->columns().empty()) running->step();
  const auto next = [running](std::vector<Value>& row) {
    if (!advance(*running)) return false;
    running->read(row);
    return true;
  };
  Result result{running->columns(), running->warnings(), next};
  const sql::ShownFact& shown = running->shown_fact();
  result.predicate = shown.predicate;
  result.fact_columns = shown.columns;
  result.model_column = shown.model_column;
  return result;
}

RowSupply supply_of(const std::shared_ptr<sql::Statement>& running) {
  RowSupply supply{result_of(running)};
  if (!running->is_query_plan()) sql::describe_columns(*running, supply);
  return supply;
}

}  // namespace

struct Sql::State {
  std::shared_ptr<sql::Connection> connection;
};

Sql::Sql(const Snapshot& snapshot, std::optional<std::size_t> model)
    : state_(std::make_shared<State>(sql::Connection::open(snapshot.reader(), model))) {}

Result Sql::query(std::string_view statement, const std::vector<Value>& parameters) {
  return reporting_faults([&] {
    RowSupply supply =
        supply_of(std::make_shared<sql::Statement>(state_->connection, statement, parameters));
    supply.result.types = type_names(supply);
    supply.result.predicates = std::move(supply.predicates);
    return std::move(supply.result);
  });
}

std::optional<std::string> Sql::crossing(std::string_view statement,
                                         const std::vector<Value>& parameters) {
  return reporting_faults(
      [&] { return sql::Statement(state_->connection, statement, parameters).crossing(); });
}

bool Sql::has_subquery(std::string_view predicate, std::string_view condition) {
  return reporting_faults([&] {
    const CheckedProgram& program = state_->connection->catalog().reader().program();
    const PredicateId id = program.require(predicate, Error::Kind::Data);
    if (!program.predicates[id].input) {
      throw Error(
          Error::Kind::Data,
          fmt::format("`{}` is derived by rules, so it has no input to retract", predicate));
    }
    return varve::has_subquery(state_->connection, id, condition);
  });
}

Batches::Batches(Sql& sql, std::string_view statement, const std::vector<Value>& parameters,
                 const BatchOptions& options) {
  reporting_faults([&] {
    const auto running =
        std::make_shared<sql::Statement>(sql.state_->connection, statement, parameters);
    RowSupply supply = supply_of(running);
    if (auto slots = running->take_rows(parameters)) {
      supply.slots = std::move(*slots);
      supply.next_row = [running] { return reporting_faults([&] { return running->next_row(); }); };
    }
    state_ = std::make_unique<State>(std::move(supply), options);
  });
}

void limit_sql_memory(std::size_t bytes) { sql::limit_heap(bytes); }

}  // namespace varve
