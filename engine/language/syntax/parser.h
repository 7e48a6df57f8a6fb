#pragma once

#include "engine/language/syntax/cursor.h"
#include "engine/language/syntax/syntax.h"

namespace varve {

/// Reports each statement that is malformed, and goes on with the next.
syntax::Program parse_program(const Sources& sources, Diagnostics& diagnostics);

/// These throw Unparsable.
std::vector<syntax::Literal> parse_body(TokenCursor& in);
/// Reads `some(A sth B)` or `one(A sth B)` into the rule, if that comes next.
bool parse_instances(TokenCursor& in, syntax::Rule& rule);
syntax::Node parse_atom(TokenCursor& in);
syntax::Node parse_expression(TokenCursor& in);
syntax::TypeName parse_type_name(TokenCursor& in);

bool is_binary_operator(std::string_view token);
std::optional<Aggregate> aggregate_named(std::string_view name);

}  // namespace varve
