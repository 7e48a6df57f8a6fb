#pragma once

#include <gmock/gmock.h>

#include "engine/language/compile.h"
#include "engine/reasoner/functions.h"
#include "engine/state/transaction.h"

namespace varve {

inline std::shared_ptr<const CheckedProgram> program_from(const std::string& text) {
  return check_program(read_sources("test.vl", text, "."), all_functions(), {});
}

/// An empty database in memory, whose records a test changes by hand.
class RecordsFixture : public testing::Test {
 protected:
  explicit RecordsFixture(const std::string& rules = "derived p(at: time, value: int).")
      : ledger_(store_, program_from(rules)) {}

  Store store_{StoreOptions{}};
  Ledger ledger_;
  ThreadPool threads_{1};
  Options options_;
  Transaction txn_{ledger_, store_, threads_, options_};
};

}  // namespace varve
