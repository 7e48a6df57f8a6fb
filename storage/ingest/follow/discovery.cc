#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "storage/ingest/follow/follower.h"
#include "storage/ingest/load/rotation.h"

namespace varve {

/// Makes a File of everything that the operands name, and of what may be a copy of a lost file.
void Follower::discover() {
  by_inode_.clear();
  for (File& file : files_) {
    if (!file.tail.mark.is_lost) by_inode_[{file.tail.mark.device, file.tail.mark.inode}] = &file;
  }
  for (const Operand& operand : operands_) {
    // The live file first: if it is rotated meanwhile, it is then found twice and not never.
    for (const std::string& path : operand.files()) consider(path, {});
    for (const std::string& path : operand.rotated_files()) {
      if (Rotation(path).is_rotated()) consider(path, {Claim::IfRecent, operand.since});
    }
  }
  const std::set<std::string> bereft = std::exchange(bereft_logs_, {});
  if (bereft.empty()) return;
  RotationSearch search;
  for (File& file : files_) {
    file.is_judged = false;
    const Bookmark& mark = file.tail.mark;
    const bool is_gone = mark.is_lost || file.tail.file.is_deleted();
    if (!is_gone || !file.tail.is_known() || !bereft.contains(mark.log)) continue;
    for (const std::string& path : search.namesakes(mark))
      consider(path, {.claim = Claim::AsCopy, .like = &mark});
  }
}

/// Looks for files that have come and gone unseen, in each log that has a new or a renamed file.
/// The known files must have been read first, which shows that they are what they seem to be.
/// Returns whether there is anything new to look at.
bool Follower::discover_rotated() {
  std::map<std::string, std::vector<const File*>> changed_logs;
  for (File& file : files_) {
    const Bookmark& mark = file.tail.mark;
    if (file.tail.file.is_pipe() || file.searched_at == mark.path) continue;
    file.searched_at = mark.path;
    changed_logs.try_emplace(mark.log);
  }
  for (const File& file : files_) {
    const auto log = changed_logs.find(file.tail.mark.log);
    if (log != changed_logs.end()) log->second.push_back(&file);
  }
  has_new_leads_ = false;
  RotationSearch search;
  for (const auto& [name, files] : changed_logs) search_beside(files, search);
  return has_new_leads_;
}

/// `files` are those of one log.
void Follower::search_beside(const std::vector<const File*>& files, RotationSearch& search) {
  std::map<std::string, std::vector<const Bookmark*>> rotated;  // By the name that they have left.
  for (const File* file : files) {
    const Bookmark& mark = file->tail.mark;
    if (file->is_read && !mark.is_lost && mark.path != mark.provenance.name)
      rotated[mark.provenance.name].push_back(&mark);
  }
  for (const auto& [name, marks] : rotated) {
    const Operand* operand = operand_for(name);
    if (operand == nullptr) continue;
    for (const RotationSearch::Found& found : search.rotated_like(marks, operand->since)) {
      if (!found.is_doubtful) {
        File* file = consider(found.path, {Claim::IfRecent, operand->since, found.like});
        if (file != nullptr && found.lived_between) file->is_no_copy = true;
      } else if (!is_followed(found.path) && doubted_.insert(found.path).second) {
        logs_.at(found.like->log)
            .warnings.push_back(fmt::format(
                "{} is not read, since nothing shows that it is a rotated file of {}. If it is, "
                "follow it too",
                short_name(found.path), short_name(name)));
      }
    }
  }
  // With no file that was read before, there is no example of how the log is rotated.
  const auto is_known = [](const File* file) { return file->tail.is_known(); };
  if (!is_starting_ || !rotated.empty() || std::ranges::any_of(files, is_known)) return;
  for (const File* file : files) {
    if (file->tail.mark.path == file->tail.mark.provenance.name)
      search_by_name(file->tail.mark, search);
  }
}

void Follower::search_by_name(const Bookmark& live, RotationSearch& search) {
  const Operand* operand = operand_for(live.provenance.name);
  if (operand == nullptr) return;
  for (const std::string& path : search.rotated_by_name(live.provenance, operand->since))
    consider(path, {Claim::IfRecent, operand->since, &live});
}

bool Follower::is_followed(const std::string& path) const {
  struct stat status {};
  if (::stat(path.c_str(), &status) != 0) return false;
  const auto file = by_inode_.find({status.st_dev, status.st_ino});
  return file != by_inode_.end() && (file->second->is_read || file->second->claim > Claim::AsCopy);
}

/// Returns the file at that path, or null if it cannot be followed.
Follower::File* Follower::consider(const std::string& path, const Lead& lead) {
  struct stat status {};
  if (::stat(path.c_str(), &status) != 0 || S_ISDIR(status.st_mode) ||
      (rejects_ && rejects_->is(status)))
    return nullptr;
  const bool is_pipe = !S_ISREG(status.st_mode);
  if (is_pipe && lead.claim != Claim::Named) return nullptr;
  const std::pair inode(status.st_dev, status.st_ino);
  if (!by_inode_.contains(inode)) {
    const std::string log = lead.like != nullptr ? lead.like->log
                            : is_pipe            ? path
                                                 : Rotation(path).log;
    FollowedLog& followed = log_named(log);  // That may bring the file's bookmark.
    if (!by_inode_.contains(inode)) {
      File& file = add_file(followed, {log, path, status.st_dev, status.st_ino}, is_pipe);
      file.tail.mark.provenance.born = birth_time(path);
      take_lead(file, lead);
      return by_inode_[inode] = &file;
    }
  }
  File& file = *by_inode_.at(inode);
  // A wildcard may have found a rotated file, and taken it for a log of its own.
  const bool is_misplaced = lead.claim == Claim::IfRecent && lead.like != nullptr &&
                            file.key.empty() && !file.is_read &&
                            file.tail.mark.log != lead.like->log;
  if (lead.claim > file.claim) {
    take_lead(file, lead);
  } else if (is_misplaced) {
    take_lead(file, {file.claim, lead.since, lead.like});
  }
  return &file;
}

void Follower::take_lead(File& file, const Lead& lead) {
  file.claim = lead.claim;
  file.since = lead.since;
  file.is_judged = false;
  has_new_leads_ = true;
  Bookmark& mark = file.tail.mark;
  if (file.tail.is_known() || file.tail.file.is_pipe()) return;
  if (lead.like == nullptr) {
    mark.provenance.name = lead.claim == Claim::Named ? mark.path : mark.log;
    mark.provenance.target = real_path(mark.provenance.name);
    return;
  }
  file.tail.move_to(log_named(lead.like->log), lead.like->log);
  mark.provenance.name = lead.like->provenance.name;
  mark.provenance.target = lead.like->provenance.target;
}

}  // namespace varve
