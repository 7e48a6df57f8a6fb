#include "varve/life.h"

#include "explorer/routes.h"
#include "explorer/values.h"

namespace varve::explorer {
namespace {

/// The page's policy lets no text become markup, so the page builds the picture from this.
Json element_json(const SvgElement& element) {
  Json attributes = Json::object();
  for (const auto& [name, value] : element.attributes) attributes[name] = value;
  Json children = Json::array();
  for (const SvgElement& child : element.children) children.push_back(element_json(child));
  return {{"name", element.name},
          {"attributes", attributes},
          {"text", element.text},
          {"children", children}};
}

}  // namespace

Json life_route(const Call& call) {
  const Parameters& parameters = call.parameters;
  const Program program = call.snapshot.program();
  const bool has_key = !program.partition().empty() || parameters.find("key");
  const std::size_t width = parameters.number("width", 560, 4000).value_or(1000);
  LifeOptions options{.max_cells = width / 4, .predicates = parameters.all("predicate")};
  if (const auto from = parameters.find("from")) options.from = program.parse_time(*from);
  if (const auto to = parameters.find("to")) options.to = program.parse_time(*to);
  const Life life =
      read_life(has_key ? call.snapshot.entity(program.parse_entity(parameters.required("key")))
                        : call.snapshot,
                options);
  return {{"picture", element_json(draw_life(life, {.width = width, .on_paper = false}))},
          {"range",
           life.borders.empty() ? Json() : times_json({life.borders.front(), life.borders.back()})},
          {"span", life.span ? times_json({life.span->first, life.span->second}) : Json()}};
}

}  // namespace varve::explorer
