#pragma once

#include <string_view>

#include "storage/ingest/formats/named_fields.h"

/// The lines of Linux's auditd, such as `type=USER_AUTH msg=audit(1741082400.123:501): pid=811`.
/// They look like logfmt, but have rules of their own for quotes and for odd characters.
namespace varve {

bool is_audit_line(std::string_view line);

/// Places the pairs of such a line and those within its `msg='...'`, and offers `at` and `serial`.
void place_audit_line(std::string_view line, NamedFields& names, Scratch& scratch);

}  // namespace varve
