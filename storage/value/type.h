#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "varve/extensions.h"

namespace varve {

/// Under `time int.` there is no Time and no Duration: both are Int.
enum class Kind : std::uint8_t {
  Int,
  Float,
  Bool,
  Time,
  Duration,
  Text,
  Host,
  List,
  Set,
  Tuple,
  Term,
  Optional,
  Nothing,  ///< Has no values: `null` is a Nothing? and `[]` a list<Nothing>.
};

struct Type;

struct Constructor {
  std::string name;
  std::vector<const Type*> arguments;
};

/// Owned by a TypeTable, within which equal types are equal pointers.
struct Type {
  Kind kind = Kind::Nothing;
  std::string name;                       ///< As written: `int`, `set<(int, text)>`, `expr?`.
  std::vector<const Type*> arguments;     ///< Of a list, set, optional or tuple.
  std::vector<Constructor> constructors;  ///< Of a term.
  HostType host;                          ///< Its functions are empty if nobody registered them.

  const Type* element() const { return arguments.front(); }
  bool optional() const { return kind == Kind::Optional; }
  /// The T of a T?, and any other type itself.
  const Type* required() const { return optional() ? element() : this; }
  /// Whether an optional's word differs from that of its value (see word.h).
  bool boxed() const {
    return optional() && (element()->kind == Kind::Int || element()->kind == Kind::Duration);
  }
  /// Whether words of this type, kNull aside, are blobs.
  bool blob() const { return boxed() || required()->kind >= Kind::Text; }
};

class TypeTable {
 public:
  /// For a kind with no arguments and no name of its own.
  const Type* simple(Kind kind);
  const Type* list(const Type* element);
  const Type* set(const Type* element);
  const Type* tuple(const std::vector<const Type*>& fields);
  /// A T?? is a T?.
  const Type* optional(const Type* element);
  /// The caller fills in the constructors afterwards, since they may refer to the type itself.
  Type* term(const std::string& name);
  const Type* host(const HostType& host);

 private:
  Type* intern(Kind kind, const std::string& name, std::vector<const Type*> arguments = {});

  std::mutex mutex_;  // A question may add types, on any thread that reads the program.
  std::map<std::string, std::unique_ptr<Type>> types_;
};

/// The type's name followed by the definitions of the terms that it uses. Two types, of any
/// tables, have the same signature exactly when their encodings mean the same.
std::string signature(const Type* type);

}  // namespace varve
