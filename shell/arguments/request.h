#pragma once

#include <optional>
#include <string>
#include <vector>

#include "varve/database.h"
#include "varve/explain.h"

namespace varve::shell {

/// Everything that a command line can say. Each command reads the fields of its own flags.
struct Request {
  std::string database;
  std::string file;  ///< A program, a file of data, or the folder of a backup.
  std::string text;  ///< A query or a fact.
  std::vector<std::string> inputs;

  Options options;
  std::vector<std::string> plugins;
  bool quiet = false;

  InputOptions input;
  bool replace = false;
  bool follow = false;
  std::optional<std::uint64_t> after;
  std::vector<std::string> print;
  bool prints_json = false;
  std::optional<std::string> where;

  RunOptions run;
  std::optional<std::string> until;  ///< Only the program knows what a time is.
  std::optional<std::string> keep;
  std::optional<std::string> before;
  bool no_run = false;

  bool dry_run = false;
  bool drop_inputs = false;
  bool partial_history = false;
  bool erase = false;
  bool includes = false;

  std::optional<std::size_t> model;
  std::optional<std::string> entity;  ///< Only the program knows its types.
  bool best = false;
  bool skip_unfinished = false;
  std::vector<std::string> show;
  bool count = false;
  bool revisions = false;

  std::optional<Format> format;
  std::optional<std::size_t> max_rows;
  WhyOptions why;
  bool explain = false;
  bool deep = false;

  bool no_browser = false;
  int port = 0;
  std::string listen = "127.0.0.1";
  std::string token_file;
  std::string read_token_file;
  std::string tls_certificate;
  std::string tls_key;
  bool behind_tls_proxy = false;
  std::size_t max_body = std::size_t{16} << 20;
};

}  // namespace varve::shell
