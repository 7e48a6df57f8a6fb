#include <absl/container/flat_hash_set.h>
#include <expat.h>
#include <fmt/format.h>
#include <re2/re2.h>

#include <algorithm>
#include <exception>

#include "storage/ingest/formats/named_fields.h"
#include "storage/ingest/formats/readers.h"
#include "storage/value/text.h"
#include "varve/error.h"

namespace varve {
namespace {

constexpr std::size_t kXmlPiece = 256 << 10;
/// Expat scans an unfinished tag anew with each piece.
constexpr std::uint64_t kLongestTag = 8 << 20;
constexpr std::size_t kDeepestXml = 1000;
constexpr std::size_t kLongestKey = 1024;
constexpr std::size_t kMostListedKeys = 50;

/// IEEE 1849. Each event is a record, with its trace's attributes as `case:KEY`, and a nested
/// attribute as `KEY.KEY`. The defaults under `<global>` are placeholders, and are not filled in.
class XesReader : public RecordReader {
 public:
  XesReader(TextStream& text, const Mapping& mapping)
      : text_(text),
        names_(mapping, *this),
        lines_above_(text.line() - 1),
        // The stream has converted the text from the encoding that its prolog names.
        parser_(XML_ParserCreate("UTF-8"), XML_ParserFree) {
    if (!parser_) throw std::bad_alloc();
    XML_SetUserData(parser_.get(), this);
    XML_SetElementHandler(
        parser_.get(),
        [](void* self, const char* name, const char** attributes) {
          guard(self, [&](XesReader& reader) { reader.open(name, attributes); });
        },
        [](void* self, const char*) { guard(self, [](XesReader& reader) { reader.close(); }); });
    XML_SetStartDoctypeDeclHandler(parser_.get(), [](void* self, const char* name, const char* dtd,
                                                     const char*, int has_subset) {
      guard(self, [&](XesReader& reader) {
        reader.check_root(name);
        reader.has_unread_dtd_ = dtd != nullptr;
        if (has_subset != 0)
          reader.fail(
              "the XML declares entities or defaults of its own, as a bomb does and XES never");
      });
    });
    XML_SetDefaultHandlerExpand(parser_.get(), [](void* self, const char* text, int size) {
      guard(self, [&](XesReader& reader) {
        if (reader.tag_) reader.tag_->append(text, size);
      });
    });
  }

  bool next(Record& record) override {
    if (!reach_event()) return false;
    record = {.cells = std::move(record.cells), .line = event_line_};
    names_.begin(record);
    raw_.clear();
    for (const Attributes* attributes : {&trace_, &event_}) {
      for (const auto& [name, value] : attributes->named) {
        // Some writers repeat the trace's attributes in each event.
        if (attributes == &trace_ && event_.case_keys.contains(name)) continue;
        names_.place(name, value.cell());
        const char* const alias = alias_of(name);
        if (alias != nullptr) names_.offer(alias, value.cell());
        if (!value.text.empty())
          raw_.append(raw_.empty() ? "" : " ").append(name).append("=").append(value.text, 0, 200);
      }
    }
    names_.end();
    record.raw = raw_;
    return true;
  }

  std::vector<std::string> unmatched() const override { return names_.unmatched(); }

 private:
  struct Attributes {
    struct Value {
      std::string text;
      bool is_text = false;

      Cell cell() const { return {text, is_text ? Cell::Form::Quoted : Cell::Form::Exact}; }
    };

    std::vector<std::pair<std::string, Value>> named;  // Only the wanted ones have their values.
    absl::flat_hash_set<std::string> case_keys;        // Those that begin with `case:`.
    std::size_t bytes = 0;
  };

  struct Element {
    enum class Role { Other, Log, Trace, Event, Attribute };

    Role role;
    Attributes* owner = nullptr;  // Of the attributes within it.
    std::string prefix;           // Of their names.
  };

  /// The plain name that a standard key goes by too, or null.
  const char* alias_of(std::string_view key) const {
    if (names_.discovering()) return nullptr;
    return key == "time:timestamp"      ? "at"
           : key == "case:concept:name" ? "case"
           : key == "concept:name"      ? "activity"
           : key == "org:resource"      ? "resource"
                                        : nullptr;
  }

  /// No exception may pass through C.
  template <typename Handler>
  static void guard(void* self, const Handler& handler) {
    XesReader& reader = *static_cast<XesReader*>(self);
    if (reader.failure_) return;
    try {
      reader.understood_ = XML_GetCurrentByteIndex(reader.parser_.get());
      handler(reader);
    } catch (...) {
      reader.failure_ = std::current_exception();
      XML_StopParser(reader.parser_.get(), XML_FALSE);
    }
  }

  bool reach_event() {
    while (true) {
      XML_ParsingStatus status;
      XML_GetParsingStatus(parser_.get(), &status);
      if (status.parsing == XML_FINISHED) return false;
      const bool resumes = status.parsing == XML_SUSPENDED;
      while (!resumes && next_piece().empty() && !text_.ended()) {
        if (!text_.fill()) return false;
      }
      const XML_Status result = resumes ? XML_ResumeParser(parser_.get()) : feed();
      if (failure_) std::rethrow_exception(failure_);
      if (result == XML_STATUS_SUSPENDED) return true;
      if (result == XML_STATUS_ERROR) {
        const XML_Error code = XML_GetErrorCode(parser_.get());
        fail(fmt::format("this is not well-formed XML: {}",
                         code == XML_ERROR_INVALID_TOKEN
                             ? "a character is out of place, or the file needs --encoding"
                             : XML_ErrorString(code)));
      }
    }
  }

  /// It ends with a tag if that is possible, so that mending sees no character cut in two.
  std::string_view next_piece() const {
    const std::string_view piece = text_.data().substr(0, kXmlPiece);
    if (text_.ended() && piece.size() == text_.data().size()) return piece;
    const std::size_t end = piece.rfind('>') + 1;
    if (end > 0 || piece.size() < kXmlPiece) return piece.substr(0, end);
    std::size_t size = piece.size() - 1;
    while (size + 4 > piece.size() && (piece[size] & 0xC0) == 0x80) --size;
    return piece.substr(0, size);
  }

  XML_Status feed() {
    if (fed_ - understood_ > kLongestTag)
      fail("this XML tag or comment is longer than the limit of 8 MiB");
    const std::size_t size = next_piece().size();
    scratch_.clear();
    const std::string_view piece = text_.mending().apply(next_piece(), scratch_);
    fed_ += piece.size();
    // Unlike XML_Parse, this is sure to keep the rest of a piece while it is suspended.
    void* room = XML_GetBuffer(parser_.get(), static_cast<int>(piece.size() + 1));
    if (room == nullptr) throw std::bad_alloc();
    piece.copy(static_cast<char*>(room), piece.size());
    text_.skip(size);
    return XML_ParseBuffer(parser_.get(), static_cast<int>(piece.size()), size == 0 ? 1 : 0);
  }

  void check_root(std::string_view name) const {
    if (name == "log" || name.ends_with(":log")) return;
    fail(name == "html" || name == "HTML"
             ? "this is a web page, not a file of data"
             : fmt::format("this is XML with the root {}, and the only XML that is read is XES, "
                           "whose root is \"log\"",
                           excerpt(name)));
  }

  /// Expat drops from an attribute any entity that a DTD it has not read might declare.
  void check_entities() {
    static const RE2 kKnown("&(?:#|(?:amp|lt|gt|quot|apos);)");
    tag_.emplace();
    XML_DefaultCurrent(parser_.get());
    std::string tag = *std::exchange(tag_, std::nullopt);
    RE2::GlobalReplace(&tag, kKnown, "");
    if (const std::size_t at = tag.find('&'); at != std::string::npos) {
      fail(
          fmt::format("the entity {} is declared only in a DTD, which is not read; write the "
                      "character itself",
                      excerpt(tag.substr(at, tag.find(';', at) + 1 - at))));
    }
  }

  void open(std::string_view name, const char** attributes) {
    using enum Element::Role;
    if (has_unread_dtd_) check_entities();
    if (open_.size() == kDeepestXml) fail("XML nests deeper than the limit of 1000");
    if (open_.empty()) check_root(name);
    name = name.substr(name.rfind(':') + 1);
    const Element::Role parent = open_.empty() ? Other : open_.back().role;
    Element element{open_.empty() ? Log : Other};
    if (parent == Log && (name == "trace" || name == "event")) {
      trace_ = {};
      has_events_ = false;
    }
    if (parent == Log && name == "trace") {
      element = {Trace, &trace_, "case:"};
    } else if ((parent == Log || parent == Trace) && name == "event") {
      event_ = {};
      event_line_ = line();
      has_events_ = true;
      element = {Event, &event_};
    } else if (parent >= Trace) {
      element = open_attribute(name, attributes);
    } else if (parent == Log && !is_of_xes(name)) {
      fail(fmt::format("this is XML but not XES, which has no element {}", excerpt(name)));
    }
    open_.push_back(std::move(element));
  }

  static bool is_of_xes(std::string_view name) {
    constexpr std::string_view kNames[] = {"extension", "global", "classifier", "string",
                                           "date",      "int",    "float",      "boolean",
                                           "id",        "list",   "container"};
    return std::ranges::find(kNames, name) != std::end(kNames);
  }

  Element open_attribute(std::string_view type, const char** attributes) {
    const char* key = nullptr;
    const char* value = nullptr;
    for (; *attributes != nullptr; attributes += 2) {
      if (std::string_view(attributes[0]) == "key") key = attributes[1];
      if (std::string_view(attributes[0]) == "value") value = attributes[1];
    }
    const Element& parent = open_.back();
    if (key == nullptr && parent.role != Element::Role::Attribute) {
      fail(fmt::format("this is XML but not XES: the element {} of {} has no key", excerpt(type),
                       parent.role == Element::Role::Event ? "an event" : "a trace"));
    }
    if (key == nullptr || type == "list") return {Element::Role::Other};
    const std::string name = parent.prefix + key;
    if (name.size() > kLongestKey) return {Element::Role::Other};
    if (value != nullptr) keep(name, {value, type == "string" || type == "id"}, *parent.owner);
    return {Element::Role::Attribute, parent.owner, name + '.'};
  }

  void keep(const std::string& name, Attributes::Value value, Attributes& owner) {
    const char* const alias = alias_of(name);
    if (names_.use_of(name).cells.empty() && (alias == nullptr || !names_.is_open_to(alias))) {
      if (owner.named.size() < kMostListedKeys) owner.named.push_back({name, {}});
      return;
    }
    if (&owner == &trace_ && has_events_)
      fail(fmt::format("the trace's attribute {} comes after its events", excerpt(name)));
    if (&owner == &event_ && name.starts_with("case:")) owner.case_keys.insert(name);
    owner.bytes += name.size() + value.text.size();
    owner.named.emplace_back(name, std::move(value));
    if (owner.named.size() > kMaxRecordCells || owner.bytes > kMaxRecordBytes)
      fail("this event or trace passes the limit of 100,000 attributes or 64 MiB");
  }

  void close() {
    if (open_.back().role == Element::Role::Event) XML_StopParser(parser_.get(), XML_TRUE);
    open_.pop_back();
  }

  std::uint64_t line() const { return lines_above_ + XML_GetCurrentLineNumber(parser_.get()); }

  [[noreturn]] void fail(std::string_view cause) const {
    throw Error(Error::Kind::Data, fmt::format("{}, line {}: {}", text_.label(), line(), cause));
  }

  TextStream& text_;
  NamedFields names_;
  std::uint64_t lines_above_;
  std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser_;
  std::exception_ptr failure_;
  std::uint64_t fed_ = 0;
  std::uint64_t understood_ = 0;  // Where the last thing that Expat reported began.
  std::vector<Element> open_;
  Attributes trace_;
  Attributes event_;
  bool has_events_ = false;  // In this trace.
  std::uint64_t event_line_ = 0;
  std::string raw_;
  Scratch scratch_;
  bool has_unread_dtd_ = false;
  std::optional<std::string> tag_;  // As it is written, while check_entities() asks for that.
};

}  // namespace

std::unique_ptr<RecordReader> read_xes(TextStream& text, const Mapping& mapping) {
  return std::make_unique<XesReader>(text, mapping);
}

}  // namespace varve
