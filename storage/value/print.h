#pragma once

#include <string>

#include "storage/value/schema.h"

/// Values as a program writes them. parse.h reads the same forms back.
namespace varve {

void print_value(const Type* type, Word value, std::string& out);
std::string print_value(const Type* type, Word value);

/// `name(a, b)`, with no full stop.
void print_fact(const Schema& schema, const Word* row, std::string& out);
std::string print_fact(const Schema& schema, const Word* row);

/// `2020-07-02T10:00:00`, with a fraction only when it is not zero.
void print_timestamp(Word micros, char separator, std::string& out);

/// Times are strings as SQL shows them, durations seconds, collections and tuples arrays, and
/// terms strings as they are written.
void print_json(const Type* type, Word value, std::string& out);

}  // namespace varve
