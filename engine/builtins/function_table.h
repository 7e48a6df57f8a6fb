#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "engine/builtins/function.h"
#include "storage/value/type.h"
#include "varve/error.h"

namespace varve {

/// What is known of a call's operands when it is checked.
struct CallSite {
  TypeTable& types;
  std::vector<const Type*> operands;          ///< With no `?`, except for `==` and `!=`.
  std::vector<const std::string*> constants;  ///< The encoding of each operand that is constant.
};

/// A function for one call. The checker converts the operands to `parameters`.
struct Overload {
  std::vector<const Type*> parameters;
  const Type* result = nullptr;
  Function function;
};

/// Thrown by a Resolver for a constant operand that no call could accept.
struct BadOperand {
  std::size_t index = 0;
  std::string message;
  std::string hint;
};

/// Completes the overload, or returns false if it is not for these operands.
using Resolver = std::function<bool(const CallSite&, Overload&)>;

/// One form of an operator or function. The first of a name that accepts the operands is taken.
struct Builtin {
  /// Spelled as in a program, and resolved against its declarations before `resolve` is called.
  /// Those of a generic form only describe it, and `resolve` works the types out.
  std::vector<std::string> parameters;
  std::string result;
  Resolver resolve;
  bool generic = false;
  bool needs_timestamps = false;
};

class FunctionTable {
 public:
  using Call = decltype(Function::call);
  using Spellings = std::initializer_list<const char*>;

  /// A function that works the same at every call.
  void add(const char* name, Spellings parameters, const char* result, Function function);
  /// One that depends on the resolved types, such as those that a `std/` file declares, or on
  /// constant operands.
  void add(const char* name, Spellings parameters, const char* result, Resolver resolve);
  void add_generic(const char* name, Spellings parameters, const char* result, Resolver resolve);

  const std::map<std::string, std::vector<Builtin>, std::less<>>& entries() const {
    return entries_;
  }

 private:
  std::map<std::string, std::vector<Builtin>, std::less<>> entries_;
};

/// The built-in operators and functions, but for the lazy ones, which are forms of Expr, and for
/// those that run a database of their own, which engine/reasoner/functions.h adds.
const FunctionTable& basic_functions();

void add_numbers(FunctionTable& table);
void add_times(FunctionTable& table);
void add_calendar(FunctionTable& table);
void add_json(FunctionTable& table);
void add_networks(FunctionTable& table);
void add_comparisons(FunctionTable& table);
void add_texts(FunctionTable& table);
void add_regexes(FunctionTable& table);
void add_collections(FunctionTable& table);
void add_casts(FunctionTable& table);

using Errors = Function::Errors;

/// A function that leaves the pool alone.
Function word_function(Errors errors, FunctionTable::Call call,
                       Intrinsic intrinsic = Intrinsic::None);
/// One that may intern its result or its operands' items.
Function pool_function(Errors errors, FunctionTable::Call call);

/// The text of an operand, if it is a constant.
std::optional<std::string> constant_text(const CallSite& site, std::size_t operand);

/// For a function whose last operand is a text that must be read first: a zone, a path. If that is
/// a constant it is read once, and its fault is one of the program. `read` throws Error.
template <typename Read, typename Apply>
Resolver reading_last(Read read, Apply apply, const char* hint, Errors errors = Errors::None) {
  return [=](const CallSite& site, Overload& out) {
    const std::size_t last = site.operands.size() - 1;
    const std::optional<std::string> text = constant_text(site, last);
    if (!text) {
      out.function = pool_function(Errors::Domain, [=](const Word* a, Pool& pool) {
        return apply(a, read(blob_bytes(a[last])), pool);
      });
      return true;
    }
    try {
      out.function = pool_function(errors, [apply, known = read(*text)](const Word* a, Pool& pool) {
        return apply(a, known, pool);
      });
    } catch (const Error& error) {
      throw BadOperand{last, error.what(), hint};
    }
    return true;
  };
}

[[noreturn]] void throw_evaluation(const std::string& cause);

}  // namespace varve
