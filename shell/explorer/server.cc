#include "explorer/server.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "explorer/assets.h"
#include "explorer/intake.h"
#include "terminal/wording.h"

namespace varve::explorer {
namespace {

constexpr std::size_t kMostQueryBytes = 1 << 20;
/// Those that a reader recognises. It would take any other for text, and reject all the rows.
constexpr std::array<std::string_view, 8> kEncodings = {"",     "identity", "gzip", "x-gzip",
                                                        "zstd", "bzip2",    "xz",   "lz4"};

/// Only the page's own files run, and no text can become markup.
constexpr const char* kPolicy =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'";

const char* media_type(std::string_view name) {
  if (name.ends_with(".js")) return "text/javascript; charset=utf-8";
  if (name.ends_with(".css")) return "text/css; charset=utf-8";
  return name.ends_with(".svg") ? "image/svg+xml" : "text/html; charset=utf-8";
}

void send_reply(Reply reply, httplib::Response& response) {
  response.status = reply.status;
  response.set_header("Content-Type", reply.type);
  if (reply.status == 503) response.set_header("Retry-After", "1");
  if (reply.status == 405) response.set_header("Allow", "GET, HEAD, POST");
  response.body.swap(reply.body);
}

Reply too_long(std::size_t most) {
  return error_reply(
      413, fmt::format("the request is too long: its body may have {}", shell::size_text(most)));
}

/// Whether the head tells beyond doubt where the body ends.
bool is_well_framed(const httplib::Request& request) {
  const std::string length = request.get_header_value("Content-Length");
  if (request.get_header_value_count("Content-Length") +
          request.get_header_value_count("Transfer-Encoding") >
      1)
    return false;
  if (request.has_header("Transfer-Encoding"))
    return fold_case(request.get_header_value("Transfer-Encoding")) == "chunked";
  return length.size() < 19 &&
         std::ranges::all_of(length, [](char c) { return c >= '0' && c <= '9'; });
}

bool has_body(const httplib::Request& request) {
  return request.has_header("Transfer-Encoding") ||
         request.get_header_value<std::uint64_t>("Content-Length") > 0;
}

/// The library then says so in the answer.
void close_after(const httplib::Request& request) {
  auto& editable = const_cast<httplib::Request&>(request);
  editable.headers.erase("Connection");
  editable.headers.emplace("Connection", "close");
}

}  // namespace

Server::Server(Service& service, Inbox* inbox, Access access, std::size_t memory)
    : service_(service),
      inbox_(inbox),
      access_(std::move(access)),
      memory_(std::max(memory, 2 * access_.most_body_bytes)),
      http_(access_.host, access_.port,
            access_.tls_key.empty() ? TlsContext(nullptr, SSL_CTX_free)
                                    : load_tls(access_.tls_certificate, access_.tls_key)),
      gate_(access_, http_.port()) {
  using Outcome = httplib::Server::HandlerResponse;
  http_.set_default_headers({{"Content-Security-Policy", kPolicy},
                             {"X-Content-Type-Options", "nosniff"},
                             {"Referrer-Policy", "same-origin"},
                             {"Cross-Origin-Resource-Policy", "same-origin"},
                             {"Cross-Origin-Opener-Policy", "same-origin"},
                             {"Cache-Control", "no-store"}});
  http_.set_pre_routing_handler([this](const auto& request, auto& response) {
    if (!admit(request, response)) return Outcome::Handled;
    if (has_body(request)) return Outcome::Unhandled;
    Listener::keep_open();
    respond(request, "", response);
    return Outcome::Handled;
  });
  http_.Post(".*", httplib::Server::HandlerWithContentReader(
                       std::bind_front(&Server::read_and_respond, this)));
  http_.set_error_handler(httplib::Server::Handler([](const auto&, httplib::Response& response) {
    if (!response.body.empty()) return;
    const bool is_large = response.status == 413 || response.status == 414;
    send_reply(error_reply(response.status, is_large ? "the request is too long" : "bad request"),
               response);
  }));
  http_.start_serving();
}

bool Server::writes(const Gate::Pass& pass) const {
  return inbox_ != nullptr && (pass.path == "/api/load" || pass.path == "/api/retract");
}

std::size_t Server::most_body_bytes(const Gate::Pass& pass) const {
  return writes(pass) ? access_.most_body_bytes : kMostQueryBytes;
}

std::optional<Reply> Server::refusal(const httplib::Request& request,
                                     const Gate::Pass& pass) const {
  if (!pass.refusal.empty()) return error_reply(403, pass.refusal);
  if (writes(pass) && !pass.may_write) return error_reply(403, "this token only reads");
  if (request.method != "POST" &&
      (writes(pass) || has_body(request) || (request.method != "GET" && request.method != "HEAD")))
    return error_reply(405, writes(pass) ? "a change must be a POST"
                                         : "the server takes only GET, and POST with a body");
  const std::string encoding = fold_case(request.get_header_value("Content-Encoding"));
  if (writes(pass) && std::ranges::count(kEncodings, encoding) == 0)
    return error_reply(415, "a body may be compressed by gzip, zstd, bzip2, xz or lz4");
  if (!is_well_framed(request))
    return error_reply(400, "a body must have one Content-Length, or be chunked");
  if (request.get_header_value<std::uint64_t>("Content-Length") > most_body_bytes(pass))
    return too_long(most_body_bytes(pass));
  if (!writes(pass) &&
      (request.has_header("Transfer-Encoding") || request.has_header("Content-Encoding")))
    return error_reply(411, "a body must be plain, with its Content-Length");
  return std::nullopt;
}

/// Before the body is read.
bool Server::admit(const httplib::Request& request, httplib::Response& response) {
  const Gate::Pass pass = gate_.check(request);
  std::optional<Reply> refused = refusal(request, pass);
  // The library has no switch for what these make it do. It would compress answers, which takes
  // longer than any of them, and unpack a body with no limit, or take it for a form. Varve's
  // readers recognise a body's compression and format themselves.
  auto& editable = const_cast<httplib::Request&>(request);
  for (const char* name : {"Accept-Encoding", "Content-Encoding", "Content-Type"})
    editable.headers.erase(name);
  editable.ranges.clear();
  if (refused) {
    close_after(request);
    send_reply(*std::move(refused), response);
    return false;
  }
  http_.admit(2 * most_body_bytes(pass));  // Chunks have their own framing.
  return true;
}

void Server::read_and_respond(const httplib::Request& request, httplib::Response& response,
                              const httplib::ContentReader& read) {
  const std::size_t most = most_body_bytes(gate_.check(request));
  std::string body;
  std::size_t counted = 0;
  const std::shared_ptr<void> let_go(nullptr, [&](void*) { bytes_held_ -= counted; });
  std::optional<Reply> refused;
  const bool is_whole = read([&](const char* bytes, std::size_t size) {
    counted += size;
    if (bytes_held_.fetch_add(size) + size > memory_)
      refused = error_reply(503, "too many requests are under way; send this again later");
    if (counted > most) refused = too_long(most);
    if (!refused) body.append(bytes, size);
    return !refused;
  });
  if (is_whole) {
    Listener::keep_open();
    return respond(request, body, response);
  }
  close_after(request);
  send_reply(refused.value_or(Listener::is_past_allowance()
                                  ? too_long(most)
                                  : error_reply(408, "the body did not arrive whole and in time")),
             response);
}

void Server::respond(const httplib::Request& request, const std::string& body,
                     httplib::Response& response) const {
  constexpr std::string_view kRoutes = "/api/";
  const Gate::Pass pass = gate_.check(request);
  const std::string& path = pass.path;
  if (writes(pass))
    return send_reply(
        take_in(*inbox_, path == "/api/retract", request.params, body, access_.max_ahead),
        response);
  if (path == "/metrics" && inbox_ != nullptr)
    return send_reply(service_.metrics(inbox_->metrics()), response);
  if (path.empty()) return response.set_redirect(request.path + '/');
  if (path.starts_with(kRoutes)) {
    return send_reply(service_.answer(path.substr(kRoutes.size()), request.params, body), response);
  }
  const auto asset = assets().find(path == "/" ? "/index.html" : path);
  send_reply(asset == assets().end()
                 ? error_reply(404, "there is no such file")
                 : Reply{200, media_type(asset->first), std::string(asset->second)},
             response);
}

}  // namespace varve::explorer
