/// The settings of jemalloc, which reads this name when the process starts. Only the command links
/// it: the library leaves its host's allocator alone.
///
/// glibc's allocator offers a lock that all threads fight over, or an arena for each whose free
/// memory the budget cannot see. Here the threads share one arena, and seldom a lock. Batches come
/// and go by the megabyte, and touching fresh memory costs more than most of what is done with it.
/// So freed memory is used again, however large, and it is asked for in huge pages.
extern "C" {
// NOLINTNEXTLINE(readability-identifier-naming)
const char* malloc_conf = "narenas:1,oversize_threshold:0,thp:always";
}
