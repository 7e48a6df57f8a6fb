#pragma once

#include <functional>
#include <string_view>

#include "arguments/command.h"
#include "terminal/console.h"
#include "terminal/output.h"

namespace varve::shell {

/// What every command works with.
struct Context {
  Console& console;
  Output* out;  ///< Never null. The interactive shell can redirect it.
  Options options;
};

/// The request's options, with its plugins loaded, progress shown and signals heeded.
Options library_options(const Request& request, Console& console);

/// Does `work`, flushes its output, and reports what it throws, after `place` if there is one.
/// ClosedPipe passes through.
Exit attempt(Context& context, const std::function<Exit()>& work, std::string_view place = {});

/// Throws Error::Kind::Query, with a suggestion, if the program does not declare `name`.
Declaration find_predicate(const Program& program, std::string_view name);
/// That of the request's file. Its warnings go to the console.
Program read_program(const Request& request, Context& context);

}  // namespace varve::shell
