#pragma once

#include <memory>
#include <optional>

#include "query/sql/functions/functions.h"
#include "query/sql/summaries/scope.h"
#include "query/sql/tables/execution.h"
#include "query/sql/typing/inquiries.h"

namespace varve::sql {

/// SQLite, set up to read one commit.
class Connection {
 public:
  Connection(std::shared_ptr<Reader> reader, std::optional<std::size_t> model);
  Connection(const Connection&) = delete;

  /// Setting one up costs more than many a query. So this takes one that a reader of the same
  /// program has done with, if there is any, and likewise passes it on.
  static std::shared_ptr<Connection> open(std::shared_ptr<Reader> reader,
                                          std::optional<std::size_t> model);

  const Catalog& catalog() const { return context_.catalog; }

 private:
  friend class Statement;

  void configure();
  static void pass_on(std::shared_ptr<Connection> connection);

  std::shared_ptr<Reader> reader_;
  bool model_chosen_;
  Context context_;
  bool has_only_queried_ = true;
  bool has_views_ = false;
  bool views_need_whole_rows_ = false;
  KnownTables known_tables_;
  std::optional<FunctionTraits> functions_;
  Word now_ = 0;  // That of the statement which SQLite is working on.
  Handle db_;
};

}  // namespace varve::sql
