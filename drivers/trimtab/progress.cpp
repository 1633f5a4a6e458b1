#include "progress.hpp"

#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "text/duration.hpp"

namespace trimtab::command {
namespace {

using namespace std::chrono_literals;

constexpr auto kRedraw = 250ms;
constexpr auto kTerminalPatience = 500ms;
// In a log the patience doubles with each line, so that a day-long call leaves a short trace.
constexpr auto kFirstLogPatience = 10s;
constexpr auto kLongestLogPatience = 15min;

std::string output_of(pid_t process) {
  std::error_code unreadable;
  return std::filesystem::read_symlink(fmt::format("/proc/{}/fd/1", process), unreadable).string();
}

pid_t parent_of(pid_t process) {
  std::ifstream status(fmt::format("/proc/{}/status", process));
  pid_t parent = 0;
  for (std::string word; status >> word;) {
    if (word == "PPid:" && status >> parent) break;
  }
  return parent;
}

/// Open MPI gives each rank a pseudo-terminal even when mpirun writes to a file. What counts is the
/// output of the launcher, which is the nearest ancestor that does not share ours.
bool launcher_writes_to_terminal() {
  const std::string ours = output_of(getpid());
  for (pid_t process = getppid(); process > 0; process = parent_of(process)) {
    const std::string theirs = output_of(process);
    if (theirs != ours) return theirs.starts_with("/dev/pts/") || theirs.starts_with("/dev/tty");
  }
  return false;
}

bool writes_to_terminal() {
  const char* kind = std::getenv("TERM");
  if (isatty(STDOUT_FILENO) == 0 || kind == nullptr || std::string_view(kind) == "dumb") {
    return false;
  }
  // The launcher of Open MPI 5 holds a line back until it ends, so a live one would never show.
  if (std::getenv("PRTE_LAUNCHED") != nullptr) return false;
  return std::getenv("OMPI_COMM_WORLD_RANK") == nullptr || launcher_writes_to_terminal();
}

std::size_t terminal_columns() {
  winsize size{};
  return ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

void put(std::string_view text) {
  std::fwrite(text.data(), 1, text.size(), stdout);
  std::fflush(stdout);
}

}  // namespace

Progress::Progress(bool speaks, std::function<void(std::string_view)> listener)
    : speaks_(speaks && !listener),
      listener_(speaks ? std::move(listener) : nullptr),
      terminal_(speaks_ && writes_to_terminal()),
      patience_(terminal_ ? Clock::duration(kTerminalPatience) : kFirstLogPatience) {
  if (speaks_) watcher_ = std::thread([this] { watch(); });
}

Progress::~Progress() {
  if (!speaks_) return;
  {
    const std::scoped_lock lock(mutex_);
    ended_ = true;
    erase_live_line();
  }
  wake_.notify_one();
  watcher_.join();
}

void Progress::running(std::string_view operation, std::string_view phase) {
  if (!speaks_) return;
  const std::scoped_lock lock(mutex_);
  operation_ = operation;
  phase_ = phase;
  call_began_ = Clock::now();
  ++calls_;
}

void Progress::print(std::string_view text) {
  if (listener_) listener_(text);
  if (!speaks_) return;
  const std::scoped_lock lock(mutex_);
  erase_live_line();
  put(text);
  operation_.clear();
  last_line_ = Clock::now();
}

void Progress::watch() {
  // Signals are for the thread that runs the optimizer, whose waits they must interrupt.
  sigset_t all;
  sigfillset(&all);
  pthread_sigmask(SIG_BLOCK, &all, nullptr);

  std::unique_lock lock(mutex_);
  while (!wake_.wait_for(lock, kRedraw, [this] { return ended_; })) {
    const Clock::time_point now = Clock::now();
    if (operation_.empty() || now - last_line_ < patience_) continue;
    if (terminal_) {
      // A line that wrapped could not be erased.
      put("\r\033[2m" + activity(now).substr(0, terminal_columns() - 1) + "\033[0m\033[K\r");
      live_line_shown_ = true;
    } else {
      put(activity(now) + "\n");
      last_line_ = now;
      patience_ = std::min<Clock::duration>(2 * patience_, kLongestLogPatience);
    }
  }
}

std::string Progress::activity(Clock::time_point now) const {
  const auto since = [now](Clock::time_point then) {
    return text::duration(std::chrono::duration<double>(now - then).count());
  };
  return fmt::format("  running {} ({}) for {}; call {}, {} in all", operation_, phase_,
                     since(call_began_), calls_, since(run_began_));
}

void Progress::erase_live_line() {
  if (live_line_shown_) put("\r\033[K");
  live_line_shown_ = false;
}

}  // namespace trimtab::command
