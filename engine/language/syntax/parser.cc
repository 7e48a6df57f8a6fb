#include "engine/language/syntax/parser.h"

#include <fmt/format.h>

#include "engine/language/checked/limits.h"

namespace varve {
namespace {

syntax::TypeName nested_type_name(TokenCursor& in, std::size_t depth);

std::vector<syntax::TypeName> type_names(TokenCursor& in, std::string_view close,
                                         std::size_t depth) {
  std::vector<syntax::TypeName> names;
  do {
    if (names.size() == kMaxArguments) {
      in.fail(in.span(), fmt::format("there are more than {} arguments", kMaxArguments),
              "use a list");
    }
    names.push_back(nested_type_name(in, depth));
  } while (in.accept(","));
  in.expect(close, "types look like `int`, `text?`, `list<int>` and `(int, text)`");
  return names;
}

syntax::TypeName nested_type_name(TokenCursor& in, std::size_t depth) {
  if (depth > kMaxTypeDepth) {
    in.fail(in.span(), fmt::format("this type nests deeper than {}", kMaxTypeDepth),
            "declare a recursive `type` instead");
  }
  syntax::TypeName type{{{}, in.span()}};
  if (in.accept("(")) {
    std::vector<syntax::TypeName> fields = type_names(in, ")", depth + 1);
    type =
        fields.size() == 1 ? std::move(fields[0]) : syntax::TypeName{type.name, std::move(fields)};
  } else if (in.kind() == TokenKind::Name) {
    type.name = in.take();
    if (in.accept("<")) type.arguments = type_names(in, ">", depth + 1);
  } else {
    in.expected("a type", "its name is in lower case, such as `int`, `text` or `time`");
  }
  if (in.accept("?")) type.optional = true;
  return type;
}

class StatementParser {
 public:
  StatementParser(const Sources& sources, std::uint32_t file, Diagnostics& diagnostics,
                  syntax::Program& program)
      : in_(sources, file, diagnostics),
        file_(sources[file]),
        diagnostics_(diagnostics),
        program_(program) {}

  void run() {
    while (in_.kind() != TokenKind::End) {
      const std::size_t start = in_.position();
      const bool declares = at_declaration();
      try {
        statement();
      } catch (const Unparsable&) {
        recover(start, declares);
      }
    }
  }

 private:
  /// A keyword that `(` or `:-` follows is the name of a predicate.
  bool at_keyword(std::string_view word) const {
    return in_.at(word) && !in_.at("(", 1) && !in_.at(":-", 1);
  }

  /// Misspelt keywords included: no other statement begins with two names and `(` or `=`.
  bool at_declaration() const {
    const bool named = in_.kind(1) == TokenKind::Name && (in_.at("(", 2) || in_.at("=", 2));
    return at_keyword("input") || at_keyword("derived") || at_keyword("const") ||
           at_keyword("type") || (in_.kind() == TokenKind::Name && !in_.at("not") && named);
  }

  /// Skips the statement at `start`, up to its full stop or a line that begins a declaration.
  void recover(std::size_t start, bool declares) {
    const std::size_t error = in_.position();
    in_.rewind(start);
    do {
      const bool names = in_.position() == start + 1 || in_.at("|") || in_.at("=");
      if (declares && names) program_.unreadable.push_back(in_.text(in_.position() > start + 1));
      if (in_.take().text == "." && in_.position() > error) return;
    } while (in_.kind() != TokenKind::End &&
             (in_.position() < error || !in_.starts_line() || !at_declaration()));
  }

  void statement() {
    if (at_keyword("input") || at_keyword("derived")) return predicate();
    if (at_keyword("const")) return constant();
    if (at_keyword("type")) return term_type();
    if (at_keyword("time")) return time();
    if (at_keyword("horizon")) return horizon();
    if (at_keyword("include")) return include();
    if (at_keyword("partition")) return partition();
    if (at_keyword("minimize")) return minimize();
    if (at_new_keyword("weigh")) return weigh();
    if (at_new_keyword("publish")) return publish();
    if (in_.kind() == TokenKind::Name && !in_.at("(", 1) && !in_.at("fail")) unknown_keyword();
    rule();
  }

  /// These words may also be the names of predicates with no columns.
  bool at_new_keyword(std::string_view word) const {
    return in_.at(word) && in_.kind(1) == TokenKind::Name && !in_.at("or", 1) && !in_.at("and", 1);
  }

  void unknown_keyword() const {
    if (in_.kind(1) != TokenKind::Name && in_.kind(1) != TokenKind::Text) return;
    if (in_.at("and", 1) || in_.at("or", 1)) return;
    Speller speller(in_.text());
    for (const char* word : {"input", "derived", "const", "type", "time", "horizon", "include",
                             "partition", "minimize", "weigh", "publish"}) {
      speller.consider(word);
    }
    in_.fail(in_.span(), fmt::format("no statement begins with `{}`", in_.text()),
             speller.hint("declare a predicate with `input` or `derived`"));
  }

  /// A statement that merely lacks its full stop is kept, and so is the one on the next line.
  void full_stop(std::string_view or_else = {}) {
    if (in_.accept(".")) return;
    // In a rule, an indented line more likely goes on after a missing comma.
    const bool next_begins = in_.starts_line() && in_.kind() == TokenKind::Name &&
                             (or_else.empty() || in_.span().begin == line_start());
    if (in_.kind() != TokenKind::End && !next_begins) {
      in_.expected(or_else.empty() ? "`.`" : fmt::format("{} or `.`", or_else),
                   "literals are separated by `,`, and a statement ends with `.`");
    }
    diagnostics_.error(in_.gap(), "this statement has no full stop", "end it with `.`");
  }

  std::size_t line_start() const { return file_.text.rfind('\n', in_.span().begin) + 1; }

  syntax::Name declared_name(std::string_view of_what) {
    if (in_.kind() != TokenKind::Name) {
      in_.expected(fmt::format("the name of {}", of_what), "it begins with a lower-case letter");
    }
    const bool literal_keyword = of_what == "a predicate" && (in_.at("not") || in_.at("fail"));
    if (literal_keyword || in_.at("true") || in_.at("false") || in_.at("null") || in_.at("sth")) {
      in_.fail(in_.span(), fmt::format("`{}` cannot name {}", in_.text(), of_what),
               "it is a keyword; choose another name");
    }
    return in_.take();
  }

  void predicate() {
    static constexpr std::string_view kHint =
        "list the columns with their types, as in `input p(at: time, name: text).`";
    const syntax::Name keyword = in_.take();
    syntax::Predicate result{declared_name("a predicate"), keyword.text == "input"};
    in_.expect("(", kHint);
    while (!result.columns.empty() ? in_.accept(",") : result.input || !in_.at(")")) {
      const bool is_best = (in_.at("min") || in_.at("max")) && !in_.at(":", 1);
      const int better = !is_best ? 0 : in_.take().text == "min" ? -1 : 1;
      const bool is_copy = !is_best && !in_.at(":", 1) && in_.accept("copy");
      const syntax::Name name = column_name(kHint);
      if (result.columns.size() == kMaxArguments) {
        in_.fail(name.span, fmt::format("there are more than {} columns", kMaxArguments),
                 "split the predicate");
      }
      in_.expect(":", kHint);
      result.columns.push_back({name, parse_type_name(in_), better, is_copy});
    }
    if (!in_.accept(")")) in_.expected("`,` or `)`", kHint);
    full_stop();
    result.span = in_.since(keyword.span);
    program_.predicates.push_back(std::move(result));
  }

  void constant() {
    in_.take();
    const syntax::Name name = declared_name("a constant");
    in_.expect("=", "write `const name = value.`");
    syntax::Node value = parse_expression(in_);
    full_stop();
    program_.constants.push_back({name, std::move(value)});
  }

  void term_type() {
    in_.take();
    syntax::TermType type{declared_name("a type")};
    in_.expect("=", "write `type shape = point | circle(float).`");
    do {
      type.constructors.push_back({declared_name("a constructor")});
      if (in_.accept("(")) type.constructors.back().arguments = type_names(in_, ")", 1);
    } while (in_.accept("|"));
    full_stop();
    program_.types.push_back(std::move(type));
  }

  void time() {
    in_.take();
    if (!in_.at("int") && !in_.at("timestamp")) {
      // The likelier meaning, so that each duration in the program is not an error too.
      program_.times.push_back({"timestamp", in_.span()});
      in_.expected("`int` or `timestamp`", "write `time timestamp.` for dates and times of day");
    }
    program_.times.push_back(in_.take());
    full_stop();
  }

  void horizon() {
    in_.take();
    in_.expect("latest", "the only horizon is `horizon latest.`");
    program_.horizon_latest = true;
    full_stop();
  }

  syntax::Name column_name(std::string_view hint) {
    if (in_.kind() != TokenKind::Name && in_.kind() != TokenKind::Variable) {
      in_.expected("the name of a column", hint);
    }
    return in_.take();
  }

  void end_listing(syntax::Name keyword, syntax::Listing listing,
                   std::optional<syntax::Listing>& place) {
    full_stop();
    listing.span = in_.since(keyword.span);
    if (!place) return void(place = std::move(listing));
    diagnostics_.error(listing.span, fmt::format("a program has only one `{}`", keyword.text),
                       fmt::format("join it with the one at {}", diagnostics_.place(place->span)));
  }

  void partition() {
    static constexpr std::string_view kHint = "write `partition by column.`";
    const syntax::Name keyword = in_.take();
    in_.expect("by", kHint);
    syntax::Listing listing;
    do {
      listing.items.push_back({column_name(kHint)});
    } while (in_.accept(","));
    end_listing(keyword, std::move(listing), program_.partition);
  }

  void minimize() {
    static constexpr std::string_view kHint =
        "write `minimize revisions, penalty(amount), broken.`";
    const syntax::Name keyword = in_.take();
    syntax::Listing listing;
    do {
      if (in_.kind() != TokenKind::Name) in_.expected("`revisions` or a predicate", kHint);
      listing.items.push_back({in_.take()});
      if (!in_.accept("(")) continue;
      listing.items.back().column = column_name(kHint);
      in_.expect(")", kHint);
    } while (in_.accept(","));
    if (in_.at("within")) {
      const syntax::Name within = in_.take();
      syntax::Node value = parse_expression(in_);
      if (!program_.minimize)
        program_.constants.push_back({{syntax::kWithinConstant, within.span}, std::move(value)});
    }
    end_listing(keyword, std::move(listing), program_.minimize);
  }

  void weigh() {
    static constexpr std::string_view kHint = "write `weigh odds(ratio), prior(p).`";
    const syntax::Name keyword = in_.take();
    syntax::Listing listing;
    do {
      if (in_.kind() != TokenKind::Name) in_.expected("a predicate", kHint);
      listing.items.push_back({in_.take()});
      in_.expect("(", kHint);
      listing.items.back().column = column_name(kHint);
      in_.expect(")", kHint);
    } while (in_.accept(","));
    end_listing(keyword, std::move(listing), program_.weigh);
  }

  void publish() {
    static constexpr std::string_view kHint = "write `publish alert, certain.cause.`";
    in_.take();
    do {
      if (in_.kind() != TokenKind::Name) in_.expected("a predicate", kHint);
      syntax::Published item{.predicate = in_.take()};
      // A full stop that ends the statement has no name right after it.
      if (in_.at(".") && in_.kind(1) == TokenKind::Name &&
          in_.text().end() == in_.text(1).begin() && !in_.at("(", 2)) {
        in_.take();
        item = {item.predicate, in_.take()};
      }
      program_.published.push_back(item);
    } while (in_.accept(","));
    full_stop();
  }

  void include() {
    in_.take();
    if (in_.kind() != TokenKind::Text) in_.expected("a file name", "write `include \"file.vl\".`");
    const syntax::Name token = in_.take();
    const std::optional<std::string> path = unquote(token.text, token.span, diagnostics_);
    if (path && !file_.includes.contains(*path)) {
      diagnostics_.error(token.span, "this file is not among the program's sources",
                         "gather a program and its includes with `read_sources`");
    }
    full_stop();
  }

  void rule() {
    const Span start = in_.span();
    syntax::Rule result;
    if (in_.accept("fail")) {
      failure(result);
    } else if (!parse_instances(in_, result)) {
      heads(result);
    } else if (in_.at("and") || in_.at("or")) {
      in_.fail(in_.span(), "`some` and `one` stand alone in a head", "write one rule for each");
    }
    if (in_.accept(":-")) result.body = parse_body(in_);
    full_stop(result.body.empty() ? "`:-`" : "`,`");
    result.span = in_.since(start);
    program_.rules.push_back(std::move(result));
  }

  void add_head(syntax::Rule& rule, bool removes = false) {
    if (rule.heads.size() == kMaxHeads) {
      in_.fail(in_.span(), fmt::format("this rule has more than {} heads", kMaxHeads),
               "split it into several rules");
    }
    const Span start = in_.span();
    if (syntax::Rule other; parse_instances(in_, other)) {
      in_.fail(in_.since(start), "`some` and `one` stand alone in a head",
               "write one rule for each");
    }
    rule.heads.push_back({parse_atom(in_), removes});
  }

  void heads(syntax::Rule& rule) {
    add_head(rule);
    if (in_.at("or")) rule.form = Rule::Form::Or;
    const std::string_view joint = in_.at("or") ? "or" : "and";
    while (in_.accept(joint)) add_head(rule);
    if (in_.at("and") || in_.at("or")) {
      in_.fail(in_.span(), "a head cannot mix `and` with `or`",
               "choose a new predicate with `or`, and derive the others from it");
    }
    if (in_.at(",") || in_.at("|")) in_.expected("`:-` or `.`", "join heads with `and` or `or`");
  }

  void failure(syntax::Rule& rule) {
    static constexpr std::string_view kHint = "write `fail(+added(T), -removed(T))`";
    rule.form = Rule::Form::Fail;
    if (!in_.accept("(")) return;
    rule.form = Rule::Form::Revise;
    do {
      if (!in_.at("+") && !in_.at("-")) in_.expected("`+` or `-`", kHint);
      add_head(rule, in_.take().text == "-");
    } while (in_.accept(","));
    in_.expect(")", kHint);
  }

  TokenCursor in_;
  const SourceFile& file_;
  Diagnostics& diagnostics_;
  syntax::Program& program_;
};

}  // namespace

syntax::TypeName parse_type_name(TokenCursor& in) { return nested_type_name(in, 1); }

syntax::Program parse_program(const Sources& sources, Diagnostics& diagnostics) {
  syntax::Program program;
  for (std::uint32_t file = 0; file < sources.size(); ++file) {
    StatementParser(sources, file, diagnostics, program).run();
  }
  return program;
}

}  // namespace varve
