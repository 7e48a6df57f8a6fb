#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>

#include "storage/ingest/load/ingest.h"
#include "storage/value/print.h"
#include "varve/error.h"

namespace varve {

struct IngestCase {
  std::string columns;  ///< Such as `at:time n:int?`.
  std::string content;
  /// The rows as `1, "a"; 2, "b"`, or `!` and a part of the error message.
  std::string expected;
  InputOptions options;
};

class IngestTest : public testing::Test {
 protected:
  IngestTest() {
    if (mkdtemp(folder.data()) == nullptr) throw std::runtime_error("no temporary folder");
    Type* term = types.term("term");
    term->constructors = {{"top", {}}, {"some", {types.simple(Kind::Text), term}}};
  }
  ~IngestTest() override { std::filesystem::remove_all(folder); }

  const Type* type_named(const std::string& name) {
    if (name.ends_with('?')) return types.optional(type_named(name.substr(0, name.size() - 1)));
    if (name.starts_with("list-")) return types.list(type_named(name.substr(5)));
    if (name.starts_with("set-")) return types.set(type_named(name.substr(4)));
    if (name == "pair") return types.tuple({type_named("time"), type_named("duration")});
    for (const Kind kind :
         {Kind::Int, Kind::Float, Kind::Bool, Kind::Time, Kind::Duration, Kind::Text}) {
      if (types.simple(kind)->name == name) return types.simple(kind);
    }
    return types.term(name);
  }

  void declare(const std::string& columns) {
    schema = {"p"};
    std::istringstream in(columns);
    for (std::string column; in >> column;) {
      const std::size_t colon = column.find(':');
      schema.columns.push_back({column.substr(0, colon), type_named(column.substr(colon + 1))});
    }
    schema.timed = schema.columns[0].type->kind == Kind::Time;
  }

  std::string write(const std::string& content, const std::string& name = "data",
                    std::ios::openmode mode = std::ios::trunc) const {
    std::ofstream(folder + "/" + name, std::ios::binary | mode) << content;
    return folder + "/" + name;
  }

  static std::string read(const std::string& path) {
    std::ostringstream content;
    content << std::ifstream(path).rdbuf();
    return content.str();
  }

  /// What `reading` delivers to a sink, in the form of IngestCase::expected.
  std::string collect(const std::function<IngestTotals(const IngestSink&)>& reading) {
    std::string rows;
    const auto accept = [&](const Batch& batch) {
      for (std::size_t i = 0; i < batch.rows.size(); ++i) {
        const std::string fact = print_fact(schema, batch.rows[i]);
        rows += (rows.empty() ? "" : "; ") + fact.substr(2, fact.size() - 3);
      }
    };
    try {
      totals = reading({.batch_bytes = 1 << 16, .accept = accept});
    } catch (const Error& error) {
      return std::string("!") + error.what();
    }
    return rows;
  }

  std::string load(const std::string& path, const InputOptions& options = {}) {
    return collect([&](const IngestSink& sink) {
      return ingest({"p", path, options}, schema, sink);
    });
  }

  void check(const std::vector<IngestCase>& cases) {
    for (const IngestCase& c : cases) {
      SCOPED_TRACE(c.content.substr(0, 200));
      declare(c.columns);
      const std::string result = load(write(c.content), c.options);
      if (c.expected.starts_with('!')) {
        EXPECT_THAT(result, testing::AllOf(testing::StartsWith("!"),
                                           testing::HasSubstr(c.expected.substr(1))));
      } else {
        EXPECT_EQ(result, c.expected);
      }
    }
  }

  std::string folder = testing::TempDir() + "varve-ingest-XXXXXX";
  TypeTable types;
  Schema schema;
  IngestTotals totals;
};

}  // namespace varve
