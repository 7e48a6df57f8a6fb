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
std::string print_fact(const Schema& schema, std::string_view encoded);

/// `2020-07-02T10:00:00`, with a fraction only when it is not zero.
void print_timestamp(Word micros, char separator, std::string& out);

/// The shortest digits that read back, always with a point or an exponent: `1.0`, `1e+16`.
void print_float(double value, std::string& out);

/// In the largest unit that divides it: `90s`, `2h`.
void print_duration(Word micros, std::string& out);

/// A duration as an exact number of seconds: `90`, `0.00025`.
void print_seconds(Word micros, std::string& out);

/// `name("0a1b")`, the form of a host value whose type cannot print it.
void print_host_bytes(std::string_view name, std::string_view bytes, std::string& out);

/// The items of a compound value in the order in which they print.
std::vector<Word> printed_items(const Type* type, Word value, Pool& pool);

/// Times are strings as SQL shows them, durations seconds, collections and tuples arrays, and
/// terms strings as they are written.
void print_json(const Type* type, Word value, std::string& out);

}  // namespace varve
