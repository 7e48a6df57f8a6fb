#pragma once

namespace varve::shell {

/// Sets up signals, resource limits and the standard descriptors. Call it first.
void prepare_process();

/// Whether a signal has asked for a stop. A further signal, while this is true, kills the process.
bool interrupted();
/// Throws Error::Kind::Interrupted if so.
void check_interrupt();
/// Forgets a Ctrl-C, so that the interactive shell can go on. A request to terminate stays.
void forgive_interrupt();

/// Whether the process has been stopped and continued since the last call.
bool take_continued();

/// Waits a moment for `descriptor` to have input or reach its end. Signals cut the wait short.
bool await_input(int descriptor);

}  // namespace varve::shell
