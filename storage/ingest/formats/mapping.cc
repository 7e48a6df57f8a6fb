#include "storage/ingest/formats/mapping.h"

#include <fmt/format.h>

#include <algorithm>

#include "storage/ingest/stream/record.h"
#include "storage/ingest/stream/text_stream.h"
#include "storage/value/text.h"
#include "varve/error.h"

namespace varve {
namespace {

/// Nothing if `name` is qualified by another predicate.
std::optional<std::size_t> named_column(const Schema& schema, std::string_view name,
                                        std::string_view flag) {
  name = trim(name);
  if (const std::size_t dot = name.find('.'); dot != std::string_view::npos) {
    if (name.substr(0, dot) != schema.name) return {};
    name.remove_prefix(dot + 1);
  }
  if (schema.copy && schema.columns[*schema.copy].name == name) {
    throw Error(Error::Kind::Usage,
                fmt::format("{}: {} is a `copy` column, which numbers equal rows and takes no "
                            "other values",
                            flag, excerpt(name)));
  }
  std::vector<std::string> names;
  for (const Column& column : schema.columns) {
    if (column.name == name) return names.size();
    names.push_back(column.name);
  }
  throw Error(Error::Kind::Usage,
              fmt::format("{}: {} has no column {}, only {}; for a column of another predicate, "
                          "write PREDICATE.COLUMN",
                          flag, schema.name, excerpt(name), list_names(names)));
}

void redirect(ColumnSource& source, std::string_view field) {
  source.field = FieldName(field);
  source.mapped = true;
  if (field.find('+') == std::string_view::npos) return;
  for (std::size_t start = 0; start <= field.size();) {
    const std::size_t end = std::min(field.find('+', start), field.size());
    source.parts.emplace_back(trim(field.substr(start, end - start)));
    start = end + 1;
  }
}

std::span<const FieldName> wanted_fields(const ColumnSource& source,
                                         std::span<const FieldName> fields) {
  const bool whole = source.parts.empty() || std::ranges::any_of(fields, [&](const FieldName& f) {
                       return f.fit(source.field) <= Fit::Folded;
                     });
  return whole ? std::span(&source.field, 1) : std::span(source.parts);
}

[[noreturn]] void throw_absent(const ColumnSource& source, const FieldName& wanted,
                               std::span<const FieldName> fields) {
  std::vector<std::string> names;
  for (const FieldName& field : fields) names.push_back(field.exact);
  const std::string near = closest_name(wanted.exact, names);
  throw CellFault(
      fmt::format("no field is named {}; there are {}. Name the one for column {} with "
                  "--map {}={}",
                  excerpt(wanted.exact), list_names(names), source.name, source.name,
                  near.empty() ? "FIELD" : excerpt(near)));
}

}  // namespace

Mapping::Mapping(const Schema& schema, const InputOptions& options) : predicate(schema.name) {
  if (!options.row_number.empty()) {
    row_number = named_column(schema, options.row_number, "--row-number");
  }
  if (row_number && schema.columns[*row_number].type->kind != Kind::Int) {
    throw Error(Error::Kind::Usage, "--row-number needs a column of type int");
  }
  for (std::size_t i = 0; i < schema.columns.size(); ++i) {
    const std::string& name = schema.columns[i].name;
    ColumnSource source{i, name, FieldName(name), false, {}, schema.columns[i].type};
    if (i == schema.copy) {
      copy = std::move(source);
    } else if (i != row_number) {
      sources.push_back(std::move(source));
    }
  }
  for (const std::string_view entry : options.map) {
    const std::size_t equals = entry.find('=');
    if (equals == std::string_view::npos || equals + 1 == entry.size()) {
      throw Error(Error::Kind::Usage, fmt::format("--map {} is not COLUMN=FIELD", excerpt(entry)));
    }
    const std::optional<std::size_t> column =
        named_column(schema, entry.substr(0, equals), "--map");
    if (!column) continue;
    const auto source = std::ranges::find(sources, *column, &ColumnSource::column);
    if (source == sources.end() || source->mapped) {
      throw Error(Error::Kind::Usage,
                  fmt::format("--map {}: that column is given twice", excerpt(entry)));
    }
    redirect(*source, entry.substr(equals + 1));
  }
}

std::size_t Mapping::count_found(std::span<const FieldName> header) const {
  return std::ranges::count_if(sources, [&](const ColumnSource& source) {
    return std::ranges::none_of(wanted_fields(source, header), [&](const FieldName& wanted) {
      return find_field(header, wanted).empty();
    });
  });
}

std::vector<std::size_t> locate(const ColumnSource& source, std::span<const FieldName> fields) {
  std::vector<std::size_t> positions;
  for (const FieldName& wanted : wanted_fields(source, fields)) {
    const std::vector<std::size_t> found = find_field(fields, wanted);
    if (found.empty()) throw_absent(source, wanted, fields);
    if (found.size() > 1) {
      throw CellFault(fmt::format(
          "fields {} ({}) and {} ({}) both fit column {}; pick one with --map, or rename them "
          "with --columns and --skip-lines",
          found[0] + 1, excerpt(fields[found[0]].exact), found[1] + 1,
          excerpt(fields[found[1]].exact), source.name));
    }
    positions.push_back(found[0]);
  }
  return positions;
}

}  // namespace varve
