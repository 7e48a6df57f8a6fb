#include "explorer/server.h"

#include <fmt/format.h>

#include <cerrno>
#include <system_error>

#include "explorer/assets.h"
#include "varve/error.h"

namespace varve::explorer {
namespace {

constexpr const char* kLoopback = "127.0.0.1";
constexpr std::size_t kServerThreads = 16;
constexpr std::size_t kMostBodyBytes = 1 << 20;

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
  response.body = std::move(reply.body);
}

}  // namespace

Server::Server(Service& service, int port) : service_(service), gate_(bind(port)) {
  using Outcome = httplib::Server::HandlerResponse;
  http_.new_task_queue = [] { return new httplib::ThreadPool(kServerThreads); };
  // An open connection holds a thread, and a new one costs next to nothing here.
  http_.set_keep_alive_max_count(1).set_keep_alive_timeout(1);
  http_.set_payload_max_length(kMostBodyBytes);
  http_.set_default_headers({{"Content-Security-Policy", kPolicy},
                             {"X-Content-Type-Options", "nosniff"},
                             {"Referrer-Policy", "same-origin"},
                             {"Cross-Origin-Resource-Policy", "same-origin"},
                             {"Cross-Origin-Opener-Policy", "same-origin"},
                             {"Cache-Control", "no-store"}});
  http_.set_pre_routing_handler([this](const auto& request, auto& response) {
    return admit(request, response) ? Outcome::Unhandled : Outcome::Handled;
  });
  const httplib::Server::Handler handler = std::bind_front(&Server::respond, this);
  http_.Get(".*", handler).Post(".*", handler);
  http_.set_error_handler(httplib::Server::Handler([](const auto&, httplib::Response& response) {
    if (!response.body.empty()) return;
    const bool is_large = response.status == 413 || response.status == 414;
    send_reply(error_reply(response.status, is_large ? "the request is too long" : "bad request"),
               response);
  }));
  listening_ = std::async(std::launch::async, [this] { http_.listen_after_bind(); });
}

Server::~Server() {
  // It does not hear a stop until it has begun to listen.
  do {
    http_.stop();
  } while (serves());
}

bool Server::serves() const {
  return listening_.wait_for(std::chrono::milliseconds(50)) == std::future_status::timeout;
}

int Server::bind(int port) {
  http_.set_tcp_nodelay(true);
  // The library's default would let a second process listen on the same port.
  http_.set_socket_options([](int socket) {
    const int yes = 1;
    setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
  });
  const int bound = port == 0                             ? http_.bind_to_any_port(kLoopback)
                    : http_.bind_to_port(kLoopback, port) ? port
                                                          : -1;
  if (bound > 0) return bound;
  throw Error(Error::Kind::Busy, fmt::format("cannot listen on {}:{}: {}", kLoopback, port,
                                             std::generic_category().message(errno)));
}

/// Before the body is read.
bool Server::admit(const httplib::Request& request, httplib::Response& response) const {
  // The library has no switch for either. Its compression takes longer than any answer.
  auto& editable = const_cast<httplib::Request&>(request);
  editable.headers.erase("Accept-Encoding");
  editable.ranges.clear();

  if (const std::optional<std::string> refusal = gate_.refusal(request)) {
    send_reply(error_reply(403, *refusal), response);
  } else if (request.method != "GET" && request.method != "HEAD" && request.method != "POST") {
    response.set_header("Allow", "GET, HEAD, POST");
    send_reply(error_reply(405, "the explorer takes only GET and POST"), response);
  } else if (request.has_header("Transfer-Encoding") || request.has_header("Content-Encoding")) {
    // The limit on a body's length would not hold for these.
    send_reply(error_reply(411, "a body must be plain, with its Content-Length"), response);
  } else {
    return true;
  }
  return false;
}

void Server::respond(const httplib::Request& request, httplib::Response& response) const {
  constexpr std::string_view kRoutes = "/api/";
  const std::string path = gate_.rest_of(request);
  if (path.empty()) return response.set_redirect(request.path + '/');
  if (path.starts_with(kRoutes)) {
    return send_reply(service_.answer(path.substr(kRoutes.size()), request.params, request.body),
                      response);
  }
  const auto asset = assets().find(path == "/" ? "/index.html" : path);
  send_reply(asset == assets().end()
                 ? error_reply(404, "there is no such file")
                 : Reply{200, media_type(asset->first), std::string(asset->second)},
             response);
}

}  // namespace varve::explorer
