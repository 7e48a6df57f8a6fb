#include "query/sql/typing/edits.h"

#include "storage/base/assert.h"

namespace varve::sql {

void Edits::wrap(Span span, const std::string& before, const std::string& after) {
  VARVE_ASSERT(span.first <= span.last && span.last < tokens_.size());
  if (muted) return;
  // The spaces keep new words apart from their neighbours.
  by_token_[span.first].before.insert(0, ' ' + before);
  by_token_[span.last].after += after + ' ';
  ++count_;
}

void Edits::replace(std::size_t token, std::string text) {
  VARVE_ASSERT(token < tokens_.size() && tokens_[token].kind != Token::Kind::Parameter);
  if (muted) return;
  by_token_[token].text = ' ' + std::move(text) + ' ';
  ++count_;
}

std::string_view Edits::original(Span span) const {
  const std::size_t start = tokens_[span.first].start;
  return text_.substr(start, tokens_[span.last].end - start);
}

std::string Edits::edited(Span span) const {
  std::string text;
  std::size_t copied = tokens_[span.first].start;
  for (const auto& [index, edit] : by_token_) {
    VARVE_ASSERT(index >= span.first && index <= span.last);
    text.append(text_.substr(copied, tokens_[index].start - copied)).append(edit.before);
    text.append(edit.text ? *edit.text : original({index, index})).append(edit.after);
    copied = tokens_[index].end;
  }
  return text.append(text_.substr(copied, tokens_[span.last].end - copied));
}

}  // namespace varve::sql
